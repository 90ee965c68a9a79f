import { readFileSync } from 'node:fs';
import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { OUTBOX_SCHEMA } from '../../src/relay/schema.js';
import { plainSession } from '../support/databases.js';
import { useEngine } from '../support/engine.js';
import { createOutbox, eventsOf, numbers, numbersOf, relayFor } from './support.js';

const engine = useEngine();

const AWKWARD =
  '{ "total": 49.90,\n"entry":12345678901234567890, "z":"\\u0000 \\ud83d é 🧾 \\\\", "a":1e2, "a":-0 }';

test('a row reaches the subscriber with its bytes and all its fields, and leaves the table', async () => {
  const outbox = await createOutbox();
  const { receiver } = await engine.subscriber({ tenant: outbox.tenant });
  await relayFor(engine, outbox);
  const id = `${outbox.tenant}:paid`;
  await outbox.insert({
    id,
    data: AWKWARD,
    attributes: '{"shop":"ação"}',
    ordering_key: `o'1 "a"`,
    deliver_at: '2026-01-02 03:04:05.678901+02',
  });
  const [request] = await receiver.received();
  expect(request.text).toContain(`"data":${AWKWARD}}`);
  expect(await engine.api.ok('GET', `/v1/events/${id}`)).toMatchObject({
    type: 'order.paid',
    tenant: outbox.tenant,
    attributes: { shop: 'ação' },
    orderingKey: `o'1 "a"`,
    deliverAt: '2026-01-02T01:04:05.678Z',
  });
  await outbox.emptied();
});

test('rows that are alike are an event each, unless they share an id', async () => {
  const outbox = await createOutbox();
  for (const columns of [
    {},
    {},
    { id: null, attributes: 'null' },
    { id: outbox.tenant },
    { id: outbox.tenant },
  ]) {
    await outbox.insert(columns);
  }
  await relayFor(engine, outbox);
  await outbox.emptied();
  const generated = expect.stringMatching(/^evt_[0-9a-f]{32}$/);
  const ids = (await eventsOf(engine, outbox)).map(({ id }) => id);
  expect(ids).toEqual([generated, generated, generated, outbox.tenant]);
  expect(await outbox.refused()).toEqual([]);
});

test('a late commit is published, a rollback is not, and neither holds up the rest', async () => {
  const outbox = await createOutbox();
  const [late, undone] = [await outbox.begin(), await outbox.begin()];
  await late.insert({ data: '{"n":0}', ordering_key: 'key-1' });
  await undone.insert({ data: '{"n":-1}' });
  await outbox.insertNumbered(1, 1200);
  await relayFor(engine, outbox);
  await outbox.emptied();
  await undone.end('rollback');
  await late.end('commit');
  await outbox.insertNumbered(1201, 1203);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual([...numbers(1, 1200), 0, ...numbers(1201, 1203)]);
});

test('a commit wakes the relay, and the publisher needs only the right to insert', async () => {
  const outbox = await createOutbox();
  await relayFor(engine, outbox, { pollMs: 3_600_000 });
  const user = `${outbox.tenant}_app`;
  await outbox.sql(
    `create role ${user} login password '${user}'; grant insert on hookwright_outbox to ${user}`,
  );
  const url = Object.assign(new URL(outbox.url), { username: user, password: user }).href;
  const publisher = new pg.Client(plainSession(url));
  await publisher.connect();
  onTestFinished(() => publisher.end());
  // The first may be found by the look that a relay takes as it starts.
  for (const n of [1, 2]) {
    const insert = `insert into hookwright_outbox (tenant, type, data) values ($1, 'order.paid', $2)`;
    await publisher.query(insert, [outbox.tenant, { n }]);
    await outbox.emptied();
  }
  expect(await numbersOf(engine, outbox)).toEqual([1, 2]);
});

test('the schema can be run again while a publisher’s transaction is open', async () => {
  const outbox = await createOutbox();
  const open = await outbox.begin();
  await open.insert();
  await outbox.sql(`set lock_timeout = '5s'; ${OUTBOX_SCHEMA}`);
  await open.end('commit');
  expect(await outbox.waiting()).toBe(1);
});

test('a refused row is set aside whole with the reason, and the rest go on in order', async () => {
  const outbox = await createOutbox();
  const type = `${outbox.tenant}.strict`;
  await engine.api.ok('PUT', `/v1/event-types/${type}`, { schema: { additionalProperties: false } });
  await engine.api.publishTo(outbox, { id: `${outbox.tenant}-taken`, data: { n: 0 } });
  const padded = (bytes) => JSON.stringify({ pad: 'x'.repeat(bytes) });
  const cases = [
    [{ type: 'no type!' }, 'invalid_request', /^type: must be letters/],
    [{ data: '"{}"' }, 'invalid_request', /^data: must be a JSON object$/],
    [{ attributes: '{"a":1}' }, 'invalid_request', /^attributes\.a: /],
    [{ ordering_key: '' }, 'invalid_request', /^orderingKey: /],
    [{ deliver_at: 'infinity' }, 'invalid_request', /^deliverAt: /],
    [{ data: `${'{"a":'.repeat(70)}1${'}'.repeat(70)}` }, 'invalid_request', /64 levels deep/],
    [{ type, data: '{"a\\u0000":1}' }, 'schema_violation', /^data/],
    [{ id: `${outbox.tenant}-taken` }, 'idempotency_conflict', /^id: was first used with other content$/],
    [{ data: padded(1_100_000) }, 'too_large', /^data: must be at most 1 MiB$/],
    [{ data: padded(2_200_000) }, 'too_large', /^The row is over 2 MiB/],
  ];
  for (const [index, [columns]] of cases.entries()) {
    await outbox.insert({ id: `${outbox.tenant}-${index}`, ordering_key: 'key-1', ...columns });
    await outbox.insertNumbered(index * 10 + 1, index * 10 + 10);
  }
  const contents = `select type, data::text, tenant, id, attributes::text, ordering_key, deliver_at::text,
    created_at::text from`;
  const before = await outbox.sql(`${contents} hookwright_outbox where id is not null order by id`);
  await relayFor(engine, outbox);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual(numbers(0, cases.length * 10));
  expect(await outbox.sql(`${contents} hookwright_outbox_refused order by id`)).toEqual(before);
  const refused = await outbox.refused();
  for (const [index, [{ id = `${outbox.tenant}-${index}` }, code, reason]] of cases.entries()) {
    expect(refused).toContainEqual({ id, refusal_code: code, refusal: expect.stringMatching(reason) });
  }
});

test('the SQL in docs/outbox.md sends refused rows again', async () => {
  const outbox = await createOutbox();
  const type = `${outbox.tenant}.strict`;
  await engine.api.ok('PUT', `/v1/event-types/${type}`, { schema: { required: ['amount'] } });
  await outbox.insert({ type, data: AWKWARD });
  await relayFor(engine, outbox);
  await outbox.emptied();
  const [{ id }] = await outbox.refused();
  await engine.api.ok('DELETE', `/v1/event-types/${type}`);
  const page = readFileSync(new URL('../../docs/outbox.md', import.meta.url), 'utf8');
  await outbox.sql(/```sql\n(with mended[^`]+)```/.exec(page)[1]);
  await outbox.emptied();
  expect(await eventsOf(engine, outbox)).toEqual([{ id, data: AWKWARD }]);
  expect(await outbox.refused()).toEqual([]);
});

test.each([
  ['LATIN1', 'e9', []],
  ['WIN1252', 'e9', ['81']],
  ['SQL_ASCII', 'c3a9', ['e9']],
])('in a %s database, text arrives as UTF-8 or is set aside', async (encoding, eAcute, unreadable) => {
  const outbox = await createOutbox({ encoding });
  for (const hex of [...unreadable, eAcute]) {
    await outbox.sql(
      `insert into hookwright_outbox (tenant, type, data)
       values ($1, 'order.paid', ('{"a":"' || convert_from(decode($2, 'hex'), $3) || '"}')::json)`,
      [outbox.tenant, hex, encoding],
    );
  }
  // Its reason has a character that LATIN1 lacks.
  await outbox.insert({ type: 'hookwright.own' });
  await relayFor(engine, outbox);
  await outbox.emptied();
  expect((await eventsOf(engine, outbox)).map(({ data }) => data)).toEqual(['{"a":"é"}']);
  const codes = (await outbox.refused()).map((row) => row.refusal_code);
  expect(codes).toEqual([...unreadable.map(() => 'invalid_encoding'), 'invalid_request']);
});
