import { Client, Connection } from '@temporalio/client';
import { startForwarder } from './forwarder.js';

const CALLS_MS = 20_000;

/** A Temporal that somebody else runs, behind a forwarder. Closing it clears away what runs on `taskQueue`. */
export async function outsideTemporal({ host, port, namespace, taskQueue }) {
  const address = `${host}:${port}`;
  const connection = Connection.lazy({ address });
  const client = new Client({ connection, namespace });
  const promptly = (calls) => client.withDeadline(Date.now() + CALLS_MS, calls);
  await promptly(() => connection.workflowService.describeNamespace({ namespace })).catch(async (error) => {
    await connection.close();
    throw new Error(`The namespace ${namespace} at ${address} cannot be used: ${error.message}`);
  });
  const forwarder = await startForwarder(port, host.replace(/^\[|]$/g, ''));

  async function clearAway() {
    const unlessGone = (error) => {
      if (!error.name.endsWith('NotFoundError')) throw error;
    };
    for (const chore of ['digest', 'retention']) {
      await promptly(() => client.schedule.getHandle(`${taskQueue}-${chore}`).delete()).catch(unlessGone);
    }
    const query = `TaskQueue = '${taskQueue}' and ExecutionStatus = 'Running'`;
    for await (const { workflowId } of client.workflow.list({ query })) {
      await promptly(() => client.workflow.getHandle(workflowId).terminate('The run is over')).catch(
        unlessGone,
      );
    }
  }

  return {
    address,
    forwarder,
    isOutside: true,
    async close() {
      forwarder.close();
      await clearAway().catch((error) =>
        console.error(`${taskQueue} was not cleared away: ${error.message}`),
      );
      await connection.close();
    },
  };
}
