import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { freePort } from '../../src/embedded/ports.js';
import { useEngine } from '../support/engine.js';
import { spawnHookwright } from '../support/process.js';
import { FIXTURES } from '../upgrade/fixtures.js';
import { createOutbox, numbersOf, spawnRelay } from './support.js';

const engine = useEngine({ role: 'api' });

const keyFor = async (role) => (await engine.api.ok('POST', '/v1/api-keys', { name: 'relay', role })).key;

test('--print-schema needs no settings, and the relay runs on what it prints until it is stopped', async () => {
  const printing = spawnHookwright(['relay', '--print-schema']);
  expect([await printing.exited, printing.stderr]).toEqual([0, '']);
  const outbox = await createOutbox({ schema: printing.stdout });
  const relay = spawnRelay(engine, outbox, {
    HOOKWRIGHT_API_KEY: await keyFor('publisher'),
    DATABASE_URL: 'postgresql+psycopg://the-service-has-its-own',
    PORT: '0',
  });
  const [line] = await relay.printed(/^.*The relay is running.*$/m);
  expect((await fetch(`${JSON.parse(line).url}/healthz`)).status).toBe(200);
  await outbox.insertNumbered(1, 3);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual([1, 2, 3]);
  expect(await relay.stop()).toBe(0);
  expect(relay.output).not.toContain(`:${outbox.tenant}@`);
});

test.each([
  ['no URL', () => ({ HOOKWRIGHT_OUTBOX_URL: '' }), 1, /^HOOKWRIGHT_OUTBOX_URL is not set/],
  [
    'another kind of URL',
    () => ({ HOOKWRIGHT_OUTBOX_URL: 'mysql://x' }),
    1,
    /^HOOKWRIGHT_OUTBOX_URL must be/,
  ],
  [
    'a wrong password',
    ({ relayUrl }) => ({ HOOKWRIGHT_OUTBOX_URL: Object.assign(new URL(relayUrl), { password: 'no' }).href }),
    1,
    /Check the user and password in HOOKWRIGHT_OUTBOX_URL/,
  ],
  ['no table', ({ sql }) => sql('drop table hookwright_outbox_refused'), 1, /--print-schema/],
  [
    'jsonb',
    ({ sql }) => sql('alter table hookwright_outbox drop bytes, alter data type jsonb'),
    1,
    /data is jsonb\. It must be json/,
  ],
  [
    'too few rights',
    ({ sql, tenant }) => sql(`revoke delete on hookwright_outbox from ${tenant}`),
    1,
    /needs select and delete/,
  ],
  ['a wrong key', () => ({ HOOKWRIGHT_API_KEY: 'wrong' }), 4, /key/],
  ['a viewer’s key', async () => ({ HOOKWRIGHT_API_KEY: await keyFor('viewer') }), 4, /the role viewer/],
])('%s stops the start, and is named', async (_, spoil, code, message) => {
  const outbox = await createOutbox();
  const relay = spawnRelay(engine, outbox, await spoil(outbox));
  expect([await relay.exited, relay.stderr]).toEqual([code, expect.stringMatching(message)]);
});

test('it starts while both sides are down, and says what it waits for', async () => {
  const port = await freePort();
  const relay = spawnRelay(
    engine,
    { relayUrl: `postgres://relay@127.0.0.1:${port}/shop` },
    { HOOKWRIGHT_URL: `http://127.0.0.1:${port}` },
  );
  await relay.printed(/The relay is running/);
  expect(relay.stdout).toMatch(/ECONNREFUSED.*Check HOOKWRIGHT_OUTBOX_URL/);
  expect(relay.stdout).toContain('The API is not accepting events (unreachable)');
  expect(await relay.stop()).toBe(0);
});

test.each([
  [
    'a policy that hides rows',
    () => 'alter table hookwright_outbox enable row level security',
    /row-level security/,
  ],
  [
    'one on the refused rows',
    () => 'alter table hookwright_outbox_refused enable row level security',
    /row-level security/,
  ],
  [
    'a read-only database',
    (user) => `alter role ${user} set default_transaction_read_only = on`,
    /read-only/,
  ],
])('%s is logged, and not taken for an empty outbox', async (_, spoiling, reason) => {
  const outbox = await createOutbox();
  await outbox.sql(spoiling(outbox.tenant));
  const [line] = await spawnRelay(engine, outbox).printed(/^.*"reason".*$/m);
  expect(JSON.parse(line).reason).toMatch(reason);
});

const recorded = readdirSync(FIXTURES).filter((version) => existsSync(join(FIXTURES, version, 'outbox.sql')));

test('a released outbox is on record', () => expect(recorded).toContain('0.2.0'));

test.each(recorded)('the outbox of %s is relayed as it stands', async (version) => {
  const outbox = await createOutbox({ schema: readFileSync(join(FIXTURES, version, 'outbox.sql'), 'utf8') });
  await outbox.insertNumbered(1, 3);
  await outbox.insert({ type: 'no type!' });
  spawnRelay(engine, outbox);
  await outbox.emptied();
  expect(await numbersOf(engine, outbox)).toEqual([1, 2, 3]);
  expect(await outbox.refused()).toHaveLength(1);
});
