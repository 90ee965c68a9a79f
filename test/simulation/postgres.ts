import pg from 'pg';
import { Database, DatabaseUnavailable } from '../../src/store/postgres/database.js';
import { Pool } from '../../src/store/postgres/pool.js';
import { SEARCH_PATH } from './template.js';
import { never, settle, sleep } from './world.js';

const CHANNELS = ['hookwright_work', 'hookwright_wake_up', 'hookwright_timer', 'hookwright_config'];

/** Made before the clock is faked, and closed after. */
export async function connect(url) {
  const pool = new Pool({ url, connections: 1, fixedPlans: true });
  const client = await pool.acquire();
  await client.query(`set search_path = ${SEARCH_PATH}; set synchronous_commit = off`);
  await client.query(CHANNELS.map((channel) => `listen ${channel}`).join(';'));
  // Rows that tie come in the order of their places, and when a dead row's place is reused depends on other
  // databases' transactions. Under an old snapshot none is.
  const snapshot = new pg.Client(url);
  await snapshot.connect();
  await snapshot.query('begin isolation level repeatable read; select');
  return {
    client,
    async close() {
      pool.release(client, true);
      await Promise.all([snapshot.end(), pool.close()]);
    },
  };
}

/** The real PostgreSQL on one connection, which is lent for one transaction or statement at a time. */
export function sharePostgres(world, client) {
  const waiting = [];
  const running = new Set();
  const notifications = [];
  let clockAt = 0;
  client.on('notification', (notification) => notifications.push(notification));

  const connection = {
    connection: client.connection,
    query(statement, values) {
      const result = client.query(statement, values);
      const done = result
        .catch((error) =>
          world.check(false, 'no statement is refused', `${error.message}: ${statement.text}`),
        )
        .then(() => running.delete(done));
      running.add(done);
      return result;
    },
  };

  function databaseOf(owner) {
    const pool = {
      acquire: () => new Promise((lend) => waiting.push({ owner, lend })),
      release() {
        postgres.isLent = false;
      },
    };
    return Object.assign(new Database({ url: '', connections: 1, fixedPlans: true }), { pool });
  }

  const postgres = {
    isLent: false,
    listeners: new Set(),
    /** It hears of its commits at once, so what the simulation remembers is never behind the database. */
    direct: databaseOf({ name: 'operator' }),

    /** A worker's calls take time each way, and may fail before or after they have taken effect. */
    remote(worker) {
      const db = databaseOf(worker);
      async function travel(fault) {
        const ms = world.fault('database is slow', 0.005) ? world.between(50, 600) : world.between(0, 2);
        if (ms > 0) await sleep(ms);
        if (worker.isDead) await never();
        if (world.fault(fault, 0.004)) throw new DatabaseUnavailable('Simulated');
      }
      for (const method of ['query', 'transaction']) {
        const call = db[method].bind(db);
        db[method] = async (...args) => {
          await travel('call to database is lost');
          const result = await call(...args);
          await travel('reply from database is lost');
          return result;
        };
      }
      return db;
    },

    /** Runs one caller's turn to its end. False when nobody is waiting. */
    async serveOne() {
      if (waiting.length === 0) return false;
      const [{ owner, lend }] = waiting.splice(world.between(0, waiting.length - 1), 1);
      if (owner.isDead) return true;
      world.note('turn', owner.name);
      if (clockAt !== Date.now()) {
        clockAt = Date.now();
        const text = `select set_config('simulated.now', $1, false)`;
        connection.query({ name: 'clock', text }, [new Date().toISOString()]);
      }
      postgres.isLent = true;
      lend(connection);
      for (await settle(); running.size > 0; await settle()) await Promise.all(running);
      if (postgres.isLent) throw new Error(`A transaction of ${owner.name} waits for something outside it.`);
      for (const notification of notifications.splice(0)) {
        world.note('notification', `${notification.channel} ${notification.payload}`);
        for (const listener of postgres.listeners) listener(notification);
      }
      return true;
    },
  };
  return postgres;
}
