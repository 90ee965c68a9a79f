import { dataWith, EVENT_TYPE } from '../events.js';
import { openOutbox } from '../outbox.js';
import { nowMs } from '../processes/clock.js';

const CONNECTIONS = 16;
const PAYMENT = { name: 'payment', text: 'insert into payments (amount) values ($1)', values: [49.9] };
const ROW = {
  name: 'row',
  text: 'insert into hookwright_outbox (type, data) values ($1, $2)',
  values: [EVENT_TYPE, dataWith({ tenant: 'default' })],
};

async function transactionRate(clients, count, statements) {
  let started = 0;
  const commitEach = async (client) => {
    while (started++ < count) {
      for (const statement of ['begin', ...statements, 'commit']) await client.query(statement);
    }
  };
  const startedAt = nowMs();
  await Promise.all(clients.map(commitEach));
  return (count * 1000) / (nowMs() - startedAt);
}

/** No relay runs, so that the cost is the insert's and not that of sharing cores with Hookwright. */
export const outboxInsert = {
  title: `A publisher’s small transactions with an outbox row, from ${CONNECTIONS} connections`,
  senders: ['hookwright'],
  size: 10_000,
  limitSeconds: 180,
  async prepare(rig) {
    const { db, connect } = await openOutbox(rig);
    await db.query('create table payments (id bigserial primary key, amount numeric not null)');
    return { db, clients: await Promise.all(Array.from({ length: CONNECTIONS }, connect)) };
  },
  async run(_rig, count, { db, clients }) {
    const rowlessRate = await transactionRate(clients, count, [PAYMENT]);
    const rate = await transactionRate(clients, count, [PAYMENT, ROW]);
    await db.query('alter table hookwright_outbox disable trigger user');
    const triggerlessRate = await transactionRate(clients, count, [PAYMENT, ROW]);
    await db.query('alter table hookwright_outbox enable trigger user');
    return { rate, triggerlessRate, rowlessRate };
  },
};
