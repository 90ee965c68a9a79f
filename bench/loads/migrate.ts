import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { readFixture } from '../../test/upgrade/fixtures.js';
import { seedOldHistory } from '../../test/upgrade/old-history.js';
import { dataWith } from '../events.js';
import { nowMs } from '../processes/clock.js';
import { watchUsage } from '../usage.js';

const POLL_MS = 100;

const numberFrom = async (db, query) => Number((await db.query(`select (${query}) as value`)).rows[0].value);
const countDeliveries = (db) => numberFrom(db, 'select count(*) from deliveries');
/** Without the write-ahead log, which max_wal_size bounds. */
const megabytesOf = async (db) => (await numberFrom(db, 'pg_database_size(current_database())')) / 2 ** 20;

export const migration = {
  title: 'Converting a database of 0.2.0 with 1,000,000 deliveries',
  senders: ['hookwright'],
  size: 1_000_000,
  warmUpShare: 0,
  once: true,
  limitSeconds: 1200,
  async prepare(rig, deliveries) {
    const { url, connect } = await rig.addDatabase();
    const db = await connect();
    await db.query(readFixture('0.2.0', 'database.sql'));
    // Without triggers, since a running 0.2.0 would have taken in the changes to its tallies.
    await db.query('set session_replication_role = replica');
    await seedOldHistory((text, values) => db.query(text, values), deliveries, dataWith({}));
    await db.query('vacuum analyze');
    await db.query('checkpoint');
    return { url, db };
  },
  async run(rig, _size, { url, db }) {
    const [deliveries, diskBefore] = [await countDeliveries(db), await megabytesOf(db)];
    const usage = rig.watchUsage();
    const startedAt = nowMs();
    const child = rig.migrate(url);
    const ended = once(child, 'exit').then(nowMs);
    const own = watchUsage({ command: child.pid });
    let [commandMemory, mostDisk] = [0, diskBefore];
    do {
      commandMemory = Math.max(commandMemory, own().commandMemory ?? 0);
      mostDisk = Math.max(mostDisk, await megabytesOf(db));
    } while (!(await Promise.race([ended, sleep(POLL_MS)])));
    if (child.exitCode !== 0) throw new Error(`migrate ended with ${child.exitCode}`);
    const { postgresCpu, postgresMemory } = usage();
    const converted = await countDeliveries(db);
    if (converted !== deliveries) throw new Error(`${converted} deliveries are left of ${deliveries}`);
    return {
      deliveries,
      commandSeconds: ((await ended) - startedAt) / 1000,
      commandMemory,
      diskBefore,
      extraDisk: mostDisk - diskBefore,
      diskAfter: await megabytesOf(db),
      postgresCpu,
      postgresMemory,
    };
  },
};
