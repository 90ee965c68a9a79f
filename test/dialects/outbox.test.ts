import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Webhook } from 'standardwebhooks';
import { describe, expect, test } from 'vitest';
import { createOutbox, spawnRelay } from '../relay/support.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { EXAMPLES, useExample } from './programs.js';

const LONG_INTEGER = '9007199254740993';
const DATA = {
  python: (id) => `{"paymentId" : "${id}", "amount" : 49.90, "ledgerEntry" : ${LONG_INTEGER}}`,
  go: (id) => `{"paymentId":"${id}","amount":49.90,"ledgerEntry":${LONG_INTEGER}}`,
};
const engine = useEngine();
const programs = useExample('outbox');

const eventsOf = async (paymentId) => (await engine.api.ok('GET', `/v1/events?search=${paymentId}`)).data;

describe.for(['python', 'go'])('the outbox example in %s', (language) => {
  async function openShop() {
    // With an encoding, the database has PostgreSQL's ordinary settings.
    const shop = await createOutbox({ encoding: 'UTF8' });
    await shop.sql(readFileSync(join(EXAMPLES, 'payments.sql'), 'utf8'));
    return {
      ...shop,
      record: (id, entry) => programs[language]({ HOOKWRIGHT_OUTBOX_URL: shop.url }, id, '49.90', entry),
      payments: () => shop.sql('select id, amount from payments order by ledger_entry'),
    };
  }

  test('records a payment, and the relay delivers its event with its digits', async () => {
    const { receiver, webhook } = await engine.subscriber({ tenant: 'default' });
    const shop = await openShop();
    await spawnRelay(engine, shop).printed(/The relay is running/);
    const id = uniqueName('pay');
    expect(await shop.record(id, LONG_INTEGER)).toEqual({ code: 0, stdout: `Recorded ${id}\n`, stderr: '' });

    const [{ text, headers }] = await receiver.received();
    new Webhook(webhook.secret).verify(text, headers);
    expect(text).toContain(`"data":${DATA[language](id)}`);
    expect(await shop.payments()).toEqual([{ id, amount: '49.90' }]);
    expect(await eventsOf(id)).toMatchObject([{ id: `${id}:paid`, type: 'payment.paid', orderingKey: id }]);
  });

  test('publishes nothing when the transaction is rolled back after both inserts', async () => {
    const shop = await openShop();
    await shop.sql('alter table payments add constraint one_each unique (ledger_entry) initially deferred');
    await spawnRelay(engine, shop).printed(/The relay is running/);
    const [before, rolledBack, after] = ['pay', 'pay', 'pay'].map(uniqueName);
    expect(await shop.record(before, '1')).toMatchObject({ code: 0 });
    expect(await shop.record(rolledBack, '1')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('one_each'),
    });
    expect(await shop.record(after, '2')).toMatchObject({ code: 0 });

    await shop.emptied();
    const events = await Promise.all([before, rolledBack, after].map(eventsOf));
    expect(events.map(({ length }) => length)).toEqual([1, 0, 1]);
    expect(await shop.refused()).toEqual([]);
    expect(await shop.payments()).toMatchObject([{ id: before }, { id: after }]);
  });

  test('records no payment when its event cannot be stored', async () => {
    const shop = await openShop();
    await shop.sql('alter table hookwright_outbox add constraint takes_nothing check (false)');
    expect(await shop.record('pay_1', '1')).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('takes_nothing'),
    });
    expect(await shop.payments()).toEqual([]);
  });
});
