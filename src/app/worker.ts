import { join } from 'node:path';
import { Client } from '@temporalio/client';
import type { NativeConnection, WorkerOptions } from '@temporalio/worker';
import { createActivities } from '../../activities/index.js';
import { PACKAGE_ROOT } from '../core/version.js';
import { within } from '../core/within.js';
import { Budgeter, WORKER_SLOTS } from '../dispatch/budgeter.js';
import { Courier } from '../dispatch/courier.js';
import { Dispatcher } from '../dispatch/dispatcher.js';
import { handoverLoop } from '../dispatch/handovers.js';
import { Launcher } from '../dispatch/launcher.js';
import { leaseLoop } from '../dispatch/leases.js';
import { reconcilerLoop } from '../dispatch/reconciler.js';
import { Recorder } from '../dispatch/recorder.js';
import { Trickle } from '../dispatch/trickle.js';
import { Workload } from '../dispatch/workload.js';
import type { Services } from './services.js';
import { TemporalSetup } from './temporal-setup.js';
import { UnwatchedWorker } from './unwatched-worker.js';

export const WORKFLOW_BUNDLE = join(PACKAGE_ROOT, 'dist', 'workflow-bundle.js');

const TUNING = {
  maxCachedWorkflows: WORKER_SLOTS,
  maxConcurrentWorkflowTaskExecutions: WORKER_SLOTS,
  maxConcurrentLocalActivityExecutions: WORKER_SLOTS,
  maxConcurrentActivityTaskExecutions: 4,
  maxConcurrentWorkflowTaskPolls: 8,
  maxConcurrentActivityTaskPolls: 2,
  nonStickyToStickyPollRatio: 0.5,
  stickyQueueScheduleToStartTimeout: '2s',
} satisfies Partial<WorkerOptions>;

/** Temporal can be away while we stop, and then the SDK would wait for it for ever. */
const GOODBYE_MS = 5000;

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
  const { settings, log, now, db, hotDb, watch } = services;
  const { TEMPORAL_NAMESPACE: namespace, HOOKWRIGHT_TASK_QUEUE: taskQueue } = settings;
  // Sharing the worker's connection is what lets a workflow start eagerly, in this process.
  const client = new Client({ connection, namespace });
  const setup = new TemporalSetup(client, connection, settings, log);
  await setup.apply();

  const workload = new Workload();
  const workflowRate = settings.HOOKWRIGHT_WORKFLOW_RATE;
  const trickles = { attempts: new Trickle(workflowRate), handovers: new Trickle(workflowRate) };
  const launcher = new Launcher(client, db, taskQueue);
  const recorder = new Recorder(hotDb);
  const budgeter = new Budgeter(workload, trickles, {
    grouping: settings.HOOKWRIGHT_BURST_GROUPING,
    workflowRate,
    maxInFlight: settings.HOOKWRIGHT_MAX_IN_FLIGHT,
  });
  const dispatcher = new Dispatcher({ db: hotDb, launcher, workload, budgeter, log });
  const courier = new Courier({ ...services, db: hotDb, recorder, workload, dispatcher });
  const worker = await UnwatchedWorker.create({
    connection,
    namespace,
    taskQueue,
    workflowBundle: { codePath: WORKFLOW_BUNDLE },
    activities: createActivities({ ...services, courier, retentionMs: settings.HOOKWRIGHT_RETENTION }),
    ...TUNING,
    ...overrides,
  });
  const finished = worker.run();

  const handovers = handoverLoop({ db: hotDb, launcher, trickles, log });
  const leases = leaseLoop({ db: hotDb, workload, log });
  const reconciler = reconcilerLoop({ db: hotDb, launcher, log, now, repairTemporal: () => setup.repair() });
  const onWork = () => dispatcher.kick();
  const onHandover = () => handovers.kick();
  watch.on('work', onWork).on('handover', onHandover);
  for (const loop of [leases, dispatcher, handovers, reconciler]) loop.start();

  async function stop(): Promise<void> {
    watch.off('work', onWork).off('handover', onHandover);
    courier.drain();
    recorder.limitPatience();
    await briefly(Promise.all([dispatcher.stop(), handovers.stop(), reconciler.stop()]));
    if (worker.getState() === 'RUNNING') worker.shutdown();
    await courier.idle();
    await briefly(finished);
    await leases.stop();
  }
  return { finished, stop };
}

/** Stops waiting, without complaint, when the time is up or the work fails. */
const briefly = (work: Promise<unknown>) => within(GOODBYE_MS, work, () => {}).catch(() => {});
