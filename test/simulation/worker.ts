import { pino } from 'pino';
import { createDispatch } from '../../src/dispatch/dispatch.js';
import { Launcher } from '../../src/dispatch/launcher.js';
import { ConfigCache } from '../../src/routing/config-cache.js';
import { readConfigVersion } from '../../src/store/config/version.js';
import { DatabaseWatch } from '../../src/store/postgres/watch.js';
import { TASK_QUEUE } from './temporal.js';
import { sleep } from './world.js';

/** The real dispatch, put together as src/app/worker.ts and src/app/services.ts do it. */
export function startWorker(simulation) {
  const { world, postgres, temporal, workers, webhookStore, scenario, senderFor } = simulation;
  const worker = { name: `worker-${workers.length}`, isPolling: true, isDead: false, running: new Set() };
  let die = () => {};
  worker.death = new Promise((resolve) => {
    die = resolve;
  });

  function write(line) {
    const { msg, reason, level } = JSON.parse(line);
    world.note('log', `${worker.name} ${msg} ${reason ?? ''}`);
    const isOwnFault = level >= 50 || /will try again|took no work/.test(msg);
    world.check(!isOwnFault || /Simulated/.test(reason), 'nothing fails but what was made to', line);
  }

  const db = postgres.remote(worker);
  const config = new ConfigCache(db, webhookStore);
  const dispatch = createDispatch(
    {
      db,
      config,
      launcher: new Launcher(temporal.clientFor(worker), db, TASK_QUEUE, () => {}),
      sender: senderFor(simulation, worker),
      log: pino({ level: 'warn' }, { write }),
      metrics: { noteAttempt() {} },
      health: { noteLaunch() {} },
      now: () => Date.now(),
    },
    scenario.options,
  );

  // Never started: it only reads the notifications that it is passed.
  const watch = new DatabaseWatch('');
  const syncConfig = () => readConfigVersion(db).then((version) => config.sync(version));
  watch.on('config', () => syncConfig().catch(() => {}));
  const stopListening = watch.subscribe(dispatch.listeners);
  let heardAt = 0;
  function hear(notification) {
    if (world.fault('notification is lost', 0.03)) return;
    const ms = world.fault('notifications are late', 0.01) ? world.between(100, 2000) : world.between(0, 3);
    heardAt = Math.max(heardAt, Date.now() + ms);
    setTimeout(() => watch.pass(notification), heardAt - Date.now());
  }
  postgres.listeners.add(hear);

  function end() {
    Object.assign(worker, { isPolling: false, isDead: true });
    postgres.listeners.delete(hear);
    die();
  }

  workers.push(
    Object.assign(worker, {
      activities: dispatch.activities,
      crash() {
        worker.crashedAt = Date.now();
        end();
      },
      async stop() {
        worker.isStopping = true;
        stopListening();
        await Promise.race([dispatch.stop(), sleep(5000)]);
        worker.isPolling = false;
        await dispatch.drained();
        for (let waits = 0; waits < 50 && worker.running.size > 0; waits++) await sleep(100);
        end();
      },
    }),
  );
  dispatch.start();
}
