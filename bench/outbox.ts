import { setTimeout as sleep } from 'node:timers/promises';
import { dataWith, EVENT_TYPE } from './events.js';

const POLL_MS = 20;
const INSERTED_AT_ONCE = 5000;

/** A publisher's database with the outbox in it, on the same PostgreSQL as Hookwright's. */
export async function openOutbox(rig) {
  const { url, connect } = await rig.addDatabase();
  const db = await connect();
  await db.query(await rig.outboxSchema());
  const count = async (table) => (await db.query(`select count(*)::integer from ${table}`)).rows[0].count;

  return {
    db,
    connect,
    startRelay: () => rig.startRelay(url),
    /** Each row is a `label` for its data, and may have an `orderingKey`. */
    async insert(rows) {
      for (let start = 0; start < rows.length; start += INSERTED_AT_ONCE) {
        const part = rows.slice(start, start + INSERTED_AT_ONCE);
        await db.query(
          `insert into hookwright_outbox (type, data, tenant, ordering_key)
           select $1, data::json, tenant, key
           from unnest($2::text[], $3::text[], $4::text[]) with ordinality given(data, tenant, key, place)
           order by place`,
          [
            EVENT_TYPE,
            part.map(({ label }) => dataWith(label)),
            part.map(({ label }) => label.tenant),
            part.map(({ orderingKey }) => orderingKey),
          ],
        );
      }
    },
    /** Rows with the same data, made by the database. Every other one has one of a thousand ordering keys. */
    async seed(rows) {
      await db.query(
        `insert into hookwright_outbox (type, data, ordering_key)
         select $1, $2::json, case when n % 2 = 0 then 'order-' || n % 2000 end
         from generate_series(1, $3::integer) n`,
        [EVENT_TYPE, dataWith({ tenant: 'default' }), rows],
      );
    },
    /** Asks after the newest row alone, which goes last. Asking for any row would step over all the deleted. */
    async untilDrained() {
      const [{ newest }] = (await db.query('select max(seq) as newest from hookwright_outbox')).rows;
      while ((await db.query('select from hookwright_outbox where seq = $1', [newest])).rowCount > 0) {
        await sleep(POLL_MS);
      }
    },
    async checkEmpty() {
      const [left, refused] = [await count('hookwright_outbox'), await count('hookwright_outbox_refused')];
      if (left + refused > 0) throw new Error(`The relay left ${left} rows, and ${refused} were refused`);
    },
  };
}

/** Returns what `work` does, unless Hookwright has stored any other number of events by its end. */
export async function storingExactly({ db }, expected, work) {
  const countEvents = async () => (await db.query('select count(*)::integer from events')).rows[0].count;
  const before = await countEvents();
  const result = await work();
  const stored = (await countEvents()) - before;
  if (stored !== expected)
    throw new Error(`${stored} events were stored, of ${expected} that were published`);
  return result;
}
