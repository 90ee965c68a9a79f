import { Client, type Connection, ScheduleNotFoundError } from '@temporalio/client';
import { messageOf, SetupError } from '../../core/errors.js';
import type { GivenSettings } from '../settings.js';
import { lazyConnection } from '../temporal-connection.js';
import { isRefusal, missingSearchAttributes, searchAttributeCommands } from '../temporal-namespace.js';
import { schedulesOf } from '../temporal-setup.js';
import { type Check, type Finding, ok, warning } from './finding.js';

const TIMEOUT_MS = 10_000;
const WORKFLOW_QUEUE = 1;

export async function* checkTemporal(environment: Record<string, string>, settings: GivenSettings): Check {
  const connection = lazyConnection(environment);
  try {
    for (const step of [reach, searchAttributes, schedules, workers]) {
      yield await connection.withDeadline(Date.now() + TIMEOUT_MS, () => step(connection, settings));
    }
  } finally {
    await connection.close();
  }
}

async function reach(connection: Connection, { TEMPORAL_ADDRESS: address }: GivenSettings): Promise<Finding> {
  const { serverVersion } = await connection.workflowService.getSystemInfo({}).catch((error) => {
    const suspects = isRefusal(error) ? 'TEMPORAL_API_KEY' : 'TEMPORAL_ADDRESS and TEMPORAL_TLS*';
    throw new SetupError(
      `Temporal at ${address} cannot be used (${messageOf(error).trim()}). Check ${suspects}.`,
    );
  });
  return ok(`Temporal ${serverVersion} answers at ${address}.`);
}

async function searchAttributes(connection: Connection, { TEMPORAL_NAMESPACE: namespace }: GivenSettings) {
  const missing = await missingSearchAttributes(connection, namespace);
  if (missing.length === 0) return ok(`The namespace ${namespace} has our search attributes.`);
  return warning(
    'Search attributes are missing. A worker adds them as it starts, if it may. Otherwise run:\n' +
      searchAttributeCommands(namespace, missing),
  );
}

async function schedules(connection: Connection, settings: GivenSettings): Promise<Finding> {
  const client = new Client({ connection, namespace: settings.TEMPORAL_NAMESPACE });
  const commands: string[] = [];
  for (const { scheduleId, command } of schedulesOf(settings)) {
    try {
      const { state } = await client.schedule.getHandle(scheduleId).describe();
      if (state.paused) return warning(`The schedule ${scheduleId} is paused.`);
    } catch (error) {
      if (isRefusal(error)) return warning('Temporal would not show us the schedules.');
      if (!(error instanceof ScheduleNotFoundError)) throw error;
      commands.push(`  ${command}`);
    }
  }
  if (commands.length === 0) return ok('The digest and retention schedules exist.');
  return warning(
    `Schedules are missing. A worker adds them as it starts, if it may. Otherwise run:\n${commands.join('\n')}`,
  );
}

async function workers(connection: Connection, settings: GivenSettings): Promise<Finding> {
  const { TEMPORAL_NAMESPACE: namespace, HOOKWRIGHT_TASK_QUEUE: name } = settings;
  const { pollers } = await connection.workflowService.describeTaskQueue({
    namespace,
    taskQueue: { name },
    taskQueueType: WORKFLOW_QUEUE,
  });
  return pollers.length > 0
    ? ok(`Workers that polled the task queue ${name} in the last five minutes: ${pollers.length}.`)
    : warning(`No worker polls the task queue ${name}. Nothing is delivered until one runs.`);
}
