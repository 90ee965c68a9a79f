import { join } from 'node:path';
import { Client } from '@temporalio/client';
import type { NativeConnection, WorkerOptions } from '@temporalio/worker';
import { createActivities } from '../../activities/index.js';
import { PACKAGE_ROOT } from '../core/version.js';
import { within } from '../core/within.js';
import { WORKFLOW_TASKS } from '../dispatch/allowance.js';
import { createDispatch } from '../dispatch/dispatch.js';
import { Launcher } from '../dispatch/launcher.js';
import type { Services } from './services.js';
import { untrackDeadlines } from './temporal-connection.js';
import { requireNamespace } from './temporal-namespace.js';
import { TemporalSetup } from './temporal-setup.js';
import { UnwatchedWorker, untracked } from './unwatched-worker.js';

export const WORKFLOW_BUNDLE = join(PACKAGE_ROOT, 'dist', 'workflow-bundle.js');

const TUNING = {
  maxCachedWorkflows: WORKFLOW_TASKS,
  maxConcurrentWorkflowTaskExecutions: WORKFLOW_TASKS,
  maxConcurrentLocalActivityExecutions: WORKFLOW_TASKS,
  maxConcurrentActivityTaskExecutions: 4,
  maxConcurrentWorkflowTaskPolls: 8,
  maxConcurrentActivityTaskPolls: 2,
  nonStickyToStickyPollRatio: 0.5,
  stickyQueueScheduleToStartTimeout: '2s',
} satisfies Partial<WorkerOptions>;

/** Temporal can be away while we stop, and then the SDK would wait for it for ever. */
const GOODBYE_MS = 5000;
const NAMESPACE_TIMEOUT_MS = 10_000;

export interface RunningWorker {
  /** Rejects if the SDK gives up. */
  finished: Promise<void>;
  /** Lets attempts under way end, and records them. */
  stop(): Promise<void>;
}

/** Everything that sends: the Temporal worker, and the loops that feed it. */
export async function startWorker(
  services: Services,
  connection: NativeConnection,
  overrides: Partial<WorkerOptions> = {},
): Promise<RunningWorker> {
  const { settings, log, db, hotDb, watch } = services;
  const { TEMPORAL_NAMESPACE: namespace, HOOKWRIGHT_TASK_QUEUE: taskQueue } = settings;
  untrackDeadlines(connection);
  // Sharing the worker's connection is what lets a workflow start eagerly, in this process.
  const client = new Client({ connection, namespace });
  await client.withDeadline(Date.now() + NAMESPACE_TIMEOUT_MS, () => requireNamespace(connection, namespace));
  const setup = new TemporalSetup(client, connection, settings, log);
  await setup.begin();

  const dispatch = createDispatch(
    { ...services, db: hotDb, launcher: new Launcher(client, db, taskQueue, setup.recheck) },
    {
      grouping: settings.HOOKWRIGHT_BURST_GROUPING,
      workflowRate: settings.HOOKWRIGHT_WORKFLOW_RATE,
      maxInFlight: settings.HOOKWRIGHT_MAX_IN_FLIGHT,
    },
  );
  const worker = await UnwatchedWorker.create({
    connection,
    namespace,
    taskQueue,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: untracked(
      createActivities({
        ...services,
        sending: dispatch.activities,
        retention: {
          recordsMs: settings.HOOKWRIGHT_RETENTION,
          auditMs: settings.HOOKWRIGHT_AUDIT_RETENTION,
          payloadsMs: settings.HOOKWRIGHT_PAYLOAD_RETENTION,
        },
      }),
    ),
    ...TUNING,
    ...overrides,
  });
  const finished = worker.run();

  const stopListening = watch.subscribe(dispatch.listeners);
  for (const each of [dispatch, ...setup.loops]) each.start();

  async function stop(): Promise<void> {
    stopListening();
    await briefly(Promise.all([dispatch, ...setup.loops].map((each) => each.stop())));
    if (worker.getState() === 'RUNNING') worker.shutdown();
    await dispatch.drained();
    await briefly(finished);
  }
  return { finished, stop };
}

/** Stops waiting, without complaint, when the time is up or the work fails. */
const briefly = (work: Promise<unknown>) => within(GOODBYE_MS, work, () => {}).catch(() => {});
