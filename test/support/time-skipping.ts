import { Client } from '@temporalio/client';
import { TestWorkflowEnvironment } from '@temporalio/testing';
import { findTemporalBinary } from '../../src/embedded/temporal-binary.js';
import { startTestEngine } from './engine.js';

/** The real engine on Temporal's time-skipping server. Its clock is set by the server's before each activity. */
export async function startTimeSkippingEngine() {
  const path = await findTemporalBinary('test-server');
  const server = await TestWorkflowEnvironment.createTimeSkipping({
    server: { executable: { type: 'existing-path', path } },
  });
  let aheadMs = 0;
  async function execute(input, next) {
    aheadMs = Math.max(aheadMs, (await server.currentTimeMs()) - Date.now());
    return next(input);
  }
  const engine = await startTestEngine({
    // The rate is in real time, in which a month of retries is heavy traffic.
    env: { TEMPORAL_ADDRESS: server.address, HOOKWRIGHT_WORKFLOW_RATE: '1000' },
    now: () => Date.now() + aheadMs,
    workerOptions: { interceptors: { activity: [() => ({ inbound: { execute } })] } },
  }).catch(async (error) => {
    await server.teardown();
    throw error;
  });
  // The server's own client lets time run on without limit while it waits for a result.
  const client = new Client({ connection: server.connection });
  return {
    api: engine.api,
    subscriber: engine.subscriber,
    /** Moves the clock on, stopping at each timer until its workflow has done what was due. */
    skip: (duration) => server.sleep(duration),
    workflowOf: (deliveryId) => client.workflow.getHandle(`delivery/${deliveryId}`),
    close: () => engine.close().finally(() => server.teardown()),
  };
}
