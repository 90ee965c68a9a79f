import { WorkflowExecutionAlreadyStartedError, WorkflowNotFoundError } from '@temporalio/client';
import { DatabaseUnavailable } from '../../src/store/postgres/database.js';
import { runWorkflow } from './workflow-code.js';
import { never, sleep } from './world.js';

export const TASK_QUEUE = 'simulation';
const ACTIVITY_TRIES = 4;

/** Temporal's server, behind as much of its client as the real Launcher uses. */
export function createTemporal(world, workers) {
  const latest = new Map();
  const lag = () => (world.fault('Temporal is slow', 0.02) ? world.between(300, 3000) : world.between(1, 20));
  const isOpen = (run) => run?.status === 'RUNNING';

  function keep(value) {
    const text = JSON.stringify(value) ?? '';
    world.check(!/confidential|whsec_/.test(text), 'Temporal is given no payload, reply or secret', text);
  }

  function close(run, status) {
    if (!isOpen(run)) return;
    Object.assign(run, { status, closedAt: Date.now() });
    world.note('workflow ends', `${run.workflowId} ${status}`);
  }

  /** Undefined when the worker died first. */
  async function runOnWorker(run, name, args) {
    const available = () => workers.filter(({ isPolling }) => isPolling);
    await sleep(world.fault('task is lost', 0.003) ? run.taskTimeoutMs + 1000 : lag());
    while (available().length === 0 || Date.now() < temporal.awayUntil) await sleep(200);
    if (!isOpen(run)) await never();
    // Eager starts and sticky queues keep most workflows on one worker.
    if (!run.worker?.isPolling || world.chance(0.2)) run.worker = world.pick(available());
    const { worker } = run;
    const activity = { name, args };
    world.note('activity', `${worker.name} ${name} ${args}`);
    worker.running.add(activity);
    const working = worker.activities[name](...args).then(
      (result) => ({ result }),
      (error) => ({ error }),
    );
    const ending = await Promise.race([working, worker.death]);
    worker.running.delete(activity);
    Object.assign(activity, ending ?? { wasCut: true });
    const { result, error } = activity;
    world.check(!error || error instanceof DatabaseUnavailable, 'activities do not throw', error?.stack);
    if (result?.lastError || result?.attempts > 1) run.showsFailure = true;
    world.note('activity ends', `${name} ${args} ${JSON.stringify(result)}`);
    keep([args, result]);
    return ending;
  }

  async function runActivity(run, name, args) {
    for (let failures = 0; ; ) {
      // A task that has timed out goes on where it is, and only its successor is heard.
      if (world.fault('activity runs twice at once', 0.02)) {
        runOnWorker(run, name, args);
        await sleep(world.between(0, 300));
      }
      const ending = await runOnWorker(run, name, args);
      if (!isOpen(run)) await never();
      if (!ending) await sleep(run.taskTimeoutMs);
      else if (ending.error) {
        if (++failures === ACTIVITY_TRIES) throw ending.error;
        await sleep(250);
      } else if (!world.fault('activity’s result is lost', 0.02)) return ending.result;
    }
  }

  function start(type, options) {
    const { workflowId, args = [], workflowTaskTimeout: taskTimeoutMs = 10_000 } = options;
    if (isOpen(latest.get(workflowId))) throw new WorkflowExecutionAlreadyStartedError('', workflowId, type);
    keep(options);
    const run = { workflowId, type, args, taskTimeoutMs, status: 'RUNNING', openedAt: Date.now() };
    latest.set(workflowId, run);
    temporal.runs.push(run);
    world.note(`${type} workflow starts`, workflowId);
    runWorkflow(run, {
      keep,
      timerLag: lag,
      runActivity: (name, values) => runActivity(run, name, values),
      onSignal: (signal) => Object.assign(run, { signal }),
    }).then(
      () => close(run, 'COMPLETED'),
      (error) => {
        world.check(!(error instanceof TypeError), 'the stand-in has all that workflows use', error.stack);
        keep(error.message);
        close(run, 'FAILED');
      },
    );
  }

  function find(workflowId, isWanted) {
    const run = latest.get(workflowId);
    if (!isWanted(run)) throw new WorkflowNotFoundError('', workflowId, undefined);
    return run;
  }

  const temporal = {
    runs: [],
    awayUntil: 0,
    lossTimes: [],
    openRuns: () => [...latest.values()].filter(isOpen),
    terminate: (run) => close(run, 'TERMINATED'),

    loseStore() {
      for (const run of latest.values()) close(run, 'LOST');
      latest.clear();
      temporal.lossTimes.push(Date.now());
    },

    clientFor: (worker) => ({
      async withDeadline(_, request) {
        await sleep(lag());
        if (worker.isDead) await never();
        if (Date.now() < temporal.awayUntil || world.fault('Temporal refuses', 0.01))
          throw new Error('Simulated');
        const [answer] = await Promise.allSettled([request()]);
        await sleep(lag());
        if (worker.isDead) await never();
        if (world.fault('reply from Temporal is lost', 0.01)) throw new Error('Simulated');
        if (answer.status === 'rejected') throw answer.reason;
        return answer.value;
      },
      workflow: {
        start: async (type, options) => start(type, options) ?? {},
        getHandle: (workflowId) => ({
          describe: async () => ({ status: { name: find(workflowId, Boolean).status } }),
          async signal() {
            find(workflowId, isOpen).signal();
            world.note('signal', workflowId);
          },
        }),
        list: () =>
          [...latest.values()]
            .filter(({ status }) => status === 'TERMINATED')
            .map(({ workflowId }) => ({ workflowId, taskQueue: TASK_QUEUE })),
      },
    }),
  };
  return temporal;
}
