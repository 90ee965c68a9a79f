import { setMaxListeners } from 'node:events';
import pg from 'pg';
import { sleep } from '../../test/support/wait.js';
import { randomStream } from '../random.js';
import { inventTransaction } from './rows.js';

const WRITERS = ['till', 'web', 'app'];
const AFTER_FAILURE_MS = 200;
/** Bad data, a broken constraint or bad SQL, none of which an outage causes. */
const NO_OUTAGE = /^(22|23|42)/;

export const WRITER_NAME = 'chaos writer';

/** The publisher's own record. Within a key, `place` is the order both of the inserts and of the commits. */
export const BUSINESS_TABLE =
  'create table payments (name text primary key, place integer generated always as identity)';

const INSERT = `
  with payment as (insert into payments (name) values ($1))
  insert into hookwright_outbox (type, data, tenant, id, attributes, ordering_key, deliver_at)
  values ($2, $3, $4, $5, $6, $7, $8) returning seq`;

const COMMITS = {
  commit: (client) => client.query('commit'),
  loseAnswer(client) {
    const answer = client.query('commit');
    client.connection.stream.destroy();
    return answer;
  },
  loseCommit(client) {
    client.connection.stream.cork();
    return COMMITS.loseAnswer(client);
  },
};

/** Publishers that write each payment and its outbox row in one transaction, and never repeat one that fails. */
export function startWriters({ url, complain, seed, rowsPerSecond, ...choices }) {
  const pool = new pg.Pool({ connectionString: url, application_name: WRITER_NAME, max: 60 });
  // A lost connection also fails the next statement on it.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const rest = (ms) => sleep(ms, undefined, { signal: stopping.signal }).catch(() => {});
  const late = [];

  async function transact(client, { rows, key, openMs, ending }) {
    const note = (facts) => {
      for (const row of rows) Object.assign(row, facts);
    };
    note({ outcome: 'rolledBack' });
    writers.rows.push(...rows);
    await client.query('begin');
    await client.query('select pg_advisory_xact_lock(hashtextextended($1, 0))', [key]);
    let seq = '';
    for (const { name, type, data, tenant, id, attributes, orderingKey, deliverAt } of rows) {
      const values = [name, type, data, tenant, id, attributes, orderingKey, deliverAt];
      [{ seq }] = (await client.query(INSERT, values)).rows;
    }
    await rest(openMs);
    if (ending === 'rollback') return client.query('rollback');
    note({ outcome: 'unanswered', commitSentAt: Date.now() });
    await COMMITS[ending](client);
    note({ outcome: 'committed' });
    writers.lastCommittedSeq = seq;
  }

  async function attempt(transaction) {
    let client: pg.PoolClient | undefined;
    try {
      client = await pool.connect();
      await transact(client, transaction);
      client.release();
    } catch (error) {
      client?.release(true);
      if (NO_OUTAGE.test(error.code)) complain(`A publisher’s transaction failed: ${error.message}`);
      await rest(AFTER_FAILURE_MS);
    }
  }

  async function keepWriting(writer) {
    const random = randomStream(seed, `outbox ${writer}`);
    for (let number = 0; !stopping.signal.aborted; number++) {
      const transaction = inventTransaction(random, { ...choices, writer, number });
      if (transaction.openMs) late.push(attempt(transaction));
      else await attempt(transaction);
      await rest((1000 * transaction.rows.length * WRITERS.length) / rowsPerSecond);
    }
  }

  const writers = {
    /** Every row that was tried, with its `outcome` as the publisher saw it. */
    rows: [],
    lastCommittedSeq: undefined,
    /** The late transactions end at once. */
    stop() {
      stopping.abort();
      return stopped;
    },
  };
  const stopped = Promise.all(WRITERS.map(keepWriting))
    .then(() => Promise.all(late))
    .then(() => pool.end());
  return writers;
}
