import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findAccount } from '../../src/embedded/postgres-account.js';
import { dataOf } from '../flow/support.js';
import { expectRefusing, HEALTHY, untilReadiness } from '../ops/outage.js';
import { runSql } from '../support/databases.js';
import { startTestEngine } from '../support/engine.js';
import { eventually, sleep } from '../support/wait.js';
import { openFolder, ownPostgres } from './support.js';

const MEGABYTES = 40;

function smallDisk() {
  const folder = openFolder();
  const { uid, gid } = findAccount() ?? {};
  execFileSync('mount', [
    '-t',
    'tmpfs',
    '-o',
    `size=${MEGABYTES}m,mode=700,uid=${uid},gid=${gid}`,
    'tmpfs',
    folder,
  ]);
  onTestFinished(() => void execFileSync('umount', ['--lazy', folder]));
  return folder;
}

test('a full disk is reported, loses nothing that was acknowledged, and is got over', async () => {
  const disk = smallDisk();
  const server = await ownPostgres();
  await runSql(server.url, `create tablespace small location '${disk}'`);
  await runSql(server.url, 'create database cramped tablespace small');
  const DATABASE_URL = Object.assign(new URL(server.url), { pathname: 'cramped' }).href;
  const engine = await startTestEngine({ env: { DATABASE_URL } });
  onTestFinished(engine.close);
  const { webhook, receiver } = await engine.subscriber();

  const acknowledged = [];
  async function publish() {
    const data = { n: acknowledged.length, noise: randomBytes(3000).toString('base64') };
    const { status } = await engine.api.post('/v1/events', {
      type: 'order.paid',
      tenant: webhook.tenant,
      data,
    });
    if (status === 202) acknowledged.push(data);
    return status;
  }
  while (acknowledged.length < 20) expect(await publish()).toBe(202);

  const ballast = join(disk, 'ballast');
  expect(() => writeFileSync(ballast, Buffer.alloc(MEGABYTES << 20))).toThrow(/ENOSPC/);
  await eventually(async () => (await publish()) === 503, { everyMs: 0 });
  await expectRefusing(engine, /disk is full/, /No space left on device/);
  // With no traffic to fail, it still knows.
  await sleep(8000);
  await expectRefusing(engine, /disk is full/, /No space left on device/);

  rmSync(ballast);
  await untilReadiness(engine, HEALTHY);
  expect(await publish()).toBe(202);
  await eventually(
    async () => (await engine.sql(`select from delivery_states where status <> 'SUCCEEDED'`)).length === 0,
  );
  const received = new Map(receiver.requests.map(dataOf).map((data) => [data.noise, data]));
  expect([...received.values()].sort((a, b) => a.n - b.n)).toEqual(acknowledged);
});
