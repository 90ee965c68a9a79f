import { expect, onTestFinished, test } from 'vitest';
import { Lister } from '../../src/relay/lister.js';
import { Outbox } from '../../src/relay/outbox.js';
import { Session } from '../../src/relay/session.js';
import { createOutbox } from './support.js';

/** Each reading of its clock is a second later, so it checks writers every time, and seldom lists from the head. */
async function openLister() {
  const shop = await createOutbox();
  const session = await Session.open(shop.relayUrl, () => {});
  onTestFinished(() => session.close());
  const outbox = new Outbox(session);
  let ms = 0;
  const lister = new Lister(outbox, () => (ms += 1000));
  /** The numbers of the rows that this many listings find. */
  async function take(times = 3) {
    const found = [];
    for (let time = 0; time < times; time++) {
      const rows = await lister.list();
      await outbox.delete(rows);
      found.push(...rows.map(({ seq }) => Number(seq)));
    }
    return found;
  }
  return { shop, outbox, lister, take };
}

test('the floor stays below the row of an open transaction, and rises once that is taken', async () => {
  const { shop, lister, take } = await openLister();
  await shop.insertNumbered(1, 2);
  expect([await take(), lister.floor]).toEqual([[1, 2], 2]);
  const late = await shop.begin();
  await late.insert();
  await shop.insertNumbered(4, 5);
  expect([await take(), lister.floor]).toEqual([[4, 5], 2]);
  await late.end('commit');
  expect([await take(1), await take(), lister.floor]).toEqual([[3], [], 3]);
  await shop.insertNumbered(6, 6);
  expect([await take(), lister.floor]).toEqual([[6], 6]);
});

test('a backup’s snapshot does not hold the floor down, and a row that still waits does', async () => {
  const { shop, lister, take } = await openLister();
  const backup = await shop.begin();
  await backup.end('set transaction isolation level repeatable read; select from hookwright_outbox');
  await shop.insertNumbered(1, 3);
  for (let time = 0; time < 3; time++) expect(await lister.list()).toHaveLength(3);
  expect(lister.floor).toBe(0);
  expect([await take(), lister.floor]).toEqual([[1, 2, 3], 3]);
});

test('rows below the floor are found after the sequence is restarted', async () => {
  const { shop, take } = await openLister();
  await shop.insertNumbered(1, 5);
  await take();
  await shop.sql('alter table hookwright_outbox alter seq restart');
  await shop.insertNumbered(1, 2);
  expect([await take(1), await take(30)]).toEqual([[], [1, 2]]);
});

test('a listing from the head that times out does not stop the one from the floor', async () => {
  const { shop, outbox, take } = await openLister();
  await shop.insertNumbered(1, 1);
  await take();
  const list = outbox.list.bind(outbox);
  let timeouts = 0;
  outbox.list = async (after, limit) => {
    if (after > 0) return list(after, limit);
    throw Object.assign(new Error(`timeout ${++timeouts}`), { code: '57014' });
  };
  await take(30);
  await shop.insertNumbered(2, 2);
  expect([timeouts > 0, await take(1)]).toEqual([true, [2]]);
});
