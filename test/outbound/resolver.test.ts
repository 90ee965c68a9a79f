import { createSocket } from 'node:dgram';
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { createResolver } from '../../src/outbound/resolver.js';

const A_RECORD = Buffer.from('c00c000100010000000000047f000001', 'hex');

/** The name server knows `known.test`, ignores `slow…` names and IPv6 for known ones, and disowns the rest. */
async function setUp() {
  const asked = [];
  const server = createSocket('udp4').on('message', (query, { port }) => {
    const label = query.toString('latin1', 13, 13 + query[12]).toLowerCase();
    const end = query.indexOf(0, 12) + 5;
    const known = label === 'known';
    if (query.readUInt16BE(end - 4) === 1) asked.push(label);
    else if (known) return;
    if (label.startsWith('slow')) return;
    const head = Buffer.from(known ? '81800001000100000000' : '81830001000000000000', 'hex');
    const parts = [query.subarray(0, 2), head, query.subarray(12, end), ...(known ? [A_RECORD] : [])];
    server.send(Buffer.concat(parts), port, '127.0.0.1');
  });
  await once(server.bind(0, '127.0.0.1'), 'listening');
  const nameServers = new Resolver({ timeout: 15_000, tries: 1 });
  nameServers.setServers([`127.0.0.1:${server.address().port}`]);
  const folder = await mkdtemp(join(tmpdir(), 'hookwright-hosts-'));
  const hostsFile = join(folder, 'hosts');
  await writeFile(hostsFile, '# 127.0.0.8 listed.test\n127.0.0.2\tother Listed.test # known.test\r\n');
  onTestFinished(async () => {
    nameServers.cancel();
    server.close();
    await rm(folder, { recursive: true });
  });
  return { asked, resolve: createResolver({ nameServers, hostsFile, system: async () => ['127.0.0.3'] }) };
}

test('asks the hosts file, then the name servers, then the system', async () => {
  const { resolve, asked } = await setUp();
  expect(await resolve('listed.test')).toEqual(['127.0.0.2']);
  expect(await resolve('known.test')).toEqual(['127.0.0.1']);
  expect(await resolve('searched.test')).toEqual(['127.0.0.3']);
  expect(await resolve('short')).toEqual(['127.0.0.3']);
  expect(asked).toEqual(['known', 'searched']);
});

test('names that get no answer do not hold up another, which is asked for once', async () => {
  const { resolve, asked } = await setUp();
  const slow = Array.from({ length: 20 }, (_, index) => resolve(`slow${index}.test`).catch(() => 'gave up'));
  const known = Promise.all([resolve('known.test'), resolve('known.test')]);
  expect(await Promise.race([known, ...slow])).toEqual([['127.0.0.1'], ['127.0.0.1']]);
  expect(asked.filter((label) => label === 'known')).toHaveLength(1);
});
