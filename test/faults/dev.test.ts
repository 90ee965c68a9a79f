import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, test } from 'vitest';
import { isRunning } from '../../src/embedded/process-identity.js';
import { apiClient } from '../support/api.js';
import { spawnHookwright } from '../support/process.js';
import { startReceiver } from '../support/receiver.js';
import { verifiers } from '../support/verifiers.js';
import { eventually } from '../support/wait.js';
import { asOrdinaryUser } from './ordinary-user.js';

const SLOW = 240_000;

/** A folder to run `hookwright dev` in, each run in a process group of its own as under a terminal. */
function project({ onTestFinished }) {
  const folder = mkdtempSync(join(tmpdir(), 'hookwright-dev-'));
  const dataDir = join(folder, '.hookwright');
  const runs = [];
  const servers = () =>
    ['postgresql.pid', 'temporal/temporal.pid']
      .map((name) => join(dataDir, name))
      .filter((file) => existsSync(file))
      .map((file) => JSON.parse(readFileSync(file, 'utf8')));
  const serversGone = () => eventually(() => !servers().some(isRunning));
  onTestFinished(async () => {
    await Promise.all(runs.map((run) => run.stop('SIGKILL')));
    await serversGone();
    rmSync(folder, { recursive: true, force: true });
  }, 60_000);

  function spawn(env, options) {
    const run = spawnHookwright(['dev'], { PORT: '0', ...env }, { cwd: folder, detached: true, ...options });
    runs.push(run);
    return Object.assign(run, { ctrlC: () => process.kill(-run.child.pid, 'SIGINT') });
  }

  async function start(...args) {
    const run = spawn(...args);
    const [, url, uiUrl, key] = await run.printed(
      /API +(\S+)\s+Temporal UI +(\S+)\s+Admin key +(\S+)\s/,
      SLOW,
    );
    return Object.assign(run, { uiUrl, key, api: apiClient(url, key) });
  }

  async function subscribe(api, answer, fields) {
    const receiver = await startReceiver(answer);
    onTestFinished(receiver.close);
    return { receiver, webhook: await api.addWebhook({ url: receiver.url, timeout: '2m', ...fields }) };
  }

  return { folder, dataDir, servers, serversGone, spawn, start, subscribe };
}

describe.concurrent('hookwright dev', { timeout: SLOW }, () => {
  test('drains on Ctrl-C, keeps its data, guards its folder and survives kill -9', async (context) => {
    const { expect } = context;
    const { dataDir, servers, serversGone, spawn, start, subscribe } = project(context);

    const first = await start();
    expect(first.output).toMatch(/Starting Temporal[\s\S]*Creating the PostgreSQL database[\s\S]*is ready/);
    expect((await fetch(first.uiUrl)).status).toBe(200);
    const rival = spawn();
    expect(await rival.exited).toBe(1);
    expect(rival.stderr).toContain(`is in use by Hookwright process ${first.child.pid}`);

    const stopping = () => first.printed(/Stopping once the attempts under way have ended/).then(() => 200);
    const { receiver, webhook } = await subscribe(first.api, stopping, { retry: { delays: ['2s'] } });
    const drained = await first.api.publishTo(webhook);
    await receiver.received();
    expect(servers().filter(isRunning)).toHaveLength(2);
    first.ctrlC();
    expect(await first.exited).toBe(0);
    expect(servers().filter(isRunning)).toEqual([]);
    expect(existsSync(join(dataDir, 'instance.json'))).toBe(false);

    const second = await start();
    expect(second.key).toBe(first.key);
    expect(await second.api.delivery(drained.deliveryId)).toMatchObject({
      status: 'SUCCEEDED',
      attemptCount: 1,
    });
    receiver.answer = ({ number }) => (number === 2 ? 500 : 200);
    const waiting = await second.api.publishTo(webhook);
    await second.api.waitFor(waiting.deliveryId, 'RETRYING');
    await second.stop('SIGKILL');

    const third = await start();
    expect((await third.api.waitFor(waiting.deliveryId, 'SUCCEEDED')).attemptCount).toBe(2);
    expect(receiver.requests[2].at - receiver.requests[1].at).toBeGreaterThanOrEqual(2000);
    await verifiers.standard(webhook.secret, receiver.requests[2]);
    await third.stop('SIGKILL');
    await serversGone();
  });

  test('runs as an ordinary user, brings back a server that dies, and quits on a second Ctrl-C', async (context) => {
    const { expect } = context;
    const { folder, servers, serversGone, start, subscribe } = project(context);
    const { env, options } = await asOrdinaryUser(folder);
    const dev = await start(env, options);
    const { receiver, webhook } = await subscribe(dev.api, () => undefined);

    for (const { pid } of servers()) process.kill(pid, 'SIGKILL');
    await dev.printed(/PostgreSQL has ended, and is started again[\s\S]*PostgreSQL answers again/);
    await eventually(() => dev.api.publishTo(webhook, { id: 'after-the-crash' }));
    await receiver.received(1, { timeoutMs: 90_000 });

    await eventually(() => dev.child.exitCode !== null || !dev.ctrlC(), { everyMs: 600 });
    expect(await dev.exited).toBe(130);
    await serversGone();
  });

  test('says what to do about a taken port, before it starts any server', async (context) => {
    const { spawn, servers } = project(context);
    const holder = createServer().listen(0, '127.0.0.1');
    context.onTestFinished(() => void holder.close());
    await once(holder, 'listening');
    const { port } = holder.address();
    const run = spawn({ PORT: String(port) });
    context.expect(await run.exited).toBe(1);
    context.expect(run.stderr).toMatch(new RegExp(`^Port ${port} is taken\\..* PORT=\\d+\\.\\n$`));
    context.expect(servers()).toEqual([]);
  });

  test.for([
    ['a bad setting', { PORT: 'eighty' }, /^PORT must be a whole number from 0 to 65535\n$/],
    [
      'a missing binary',
      { HOOKWRIGHT_TEMPORAL_BIN: 'absent' },
      /^Cannot run .*absent.*Set HOOKWRIGHT_TEMPORAL_BIN.*\n$/,
    ],
  ])('says what to do about %s', async ([, env, message], context) => {
    const { spawn, servers } = project(context);
    const run = spawn(env);
    context.expect(await run.exited).toBe(1);
    context.expect(run.stderr).toMatch(message);
    context.expect(servers()).toEqual([]);
  });
});
