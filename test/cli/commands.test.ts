import { join } from 'node:path';
import { describe, test } from 'vitest';
import { DeliveryFeed } from '../../src/cli/delivery-feed.js';
import { play } from '../../src/cli/demo/play.js';
import { report } from '../../src/cli/demo/report.js';
import { Hookwright } from '../../src/client/index.js';
import { openDataFolder } from '../../src/embedded/data-folder.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { jsonLines, useCli, utf16le } from './support.js';

const engine = useEngine();
const cli = useCli(engine);

const ONE_ATTEMPT = { retry: { delays: [] } };
const CONTROL_CODE = /(?!\n)[\p{Cc}\u202e]/u;
const HOSTILE = 'a\x1b]0;title\x07\x9b2J\u202e\r\nb';

describe.concurrent('finding the server', () => {
  const unset = { HOOKWRIGHT_URL: '', HOOKWRIGHT_API_KEY: '' };

  test('a running dev needs no flags, and its key goes to no other address', async ({ expect }) => {
    const folder = await openDataFolder(join(cli.folder, 'dev'));
    await folder.announce({ apiUrl: engine.url, adminKey: engine.env.HOOKWRIGHT_ADMIN_KEY });
    const env = { ...unset, HOOKWRIGHT_DATA_DIR: folder.path };
    const other = await engine.receiver();
    expect((await cli.run(['webhooks', 'list'], { env })).code).toBe(0);
    expect(await cli.run(['webhooks', 'list', '--url', other.url], { env })).toMatchObject({
      code: 2,
      stderr: 'Give --key, or set HOOKWRIGHT_API_KEY.\n',
    });
    expect(other.requests).toEqual([]);
    await folder.close();
  });

  test.for([
    [1, ['webhooks', 'show', 'wh_none'], {}, 'There is no such webhook.'],
    [2, ['deliveries', 'list', '--since', '2026-02-30'], {}, 'It must be a time with a zone'],
    [2, ['webhooks', 'delete', ''], {}, '"" cannot be an id or a name.'],
    [3, ['webhooks', 'list'], unset, 'No "hookwright dev" is running'],
    [4, ['webhooks', 'list', '--key', 'wrong'], {}, 'The key is wrong'],
  ])('exit code %i', async ([code, args, env, message], { expect }) => {
    expect(await cli.run(args, { env })).toEqual({
      code,
      stdout: '',
      stderr: expect.stringContaining(message),
    });
  });
});

describe.concurrent('webhooks and deliveries', () => {
  test('a webhook from start to end', async ({ expect }) => {
    const receiver = await engine.receiver();
    const tenant = uniqueName('life');
    const file = cli.file(utf16le('{"redact":["card"],"timeout":"9s"}'));
    const options = ['--tenant', tenant, '--events', 'a.*,b', '--retry', 'none', '--timeout', '20s'];
    const made = await cli.json(
      'webhooks',
      'create',
      receiver.url,
      ...options,
      '--header',
      'X-A: 1',
      '--file',
      file,
    );
    expect(made).toMatchObject({
      tenant,
      events: ['a.*', 'b'],
      redact: ['card'],
      timeout: '20s',
      ...ONE_ATTEMPT,
    });

    const { id } = made;
    const moved = await cli.json('webhooks', 'update', id, '--to', `${receiver.url}/2`);
    expect(moved).toMatchObject({ url: `${receiver.url}/2`, timeout: '20s' });
    expect((await cli.json('webhooks', 'pause', id)).status).toBe('PAUSED');
    const table = await cli.run(['webhooks', 'list', '--tenant', tenant, '--status', 'paused']);
    expect(table.stdout).toMatch(new RegExp(`^ID +STATUS .*\n${id} +PAUSED +${tenant} .*\n$`));
    expect((await cli.json('webhooks', 'activate', id)).status).toBe('ACTIVE');
    const { stdout } = await cli.run(['webhooks', 'rotate', id]);
    expect(stdout).toMatch(/Secret +whsec_/);
    expect(stdout).not.toContain(made.secret);
    expect((await cli.json('webhooks', 'test', id)).status).toBe('SUCCEEDED');
    expect(receiver.requests).toMatchObject([{ url: '/hook/2', headers: { 'x-a': '1' } }]);
    await cli.json('webhooks', 'delete', id);
    expect((await engine.api.get(`/v1/webhooks/${id}`)).status).toBe(404);
  });

  test('a failure is shown with no control codes, and resent', async ({ expect }) => {
    const fields = { ...ONE_ATTEMPT, description: HOSTILE };
    const { receiver, webhook, publish } = await engine.subscriber(fields, () => ({
      status: 500,
      body: HOSTILE,
    }));
    const { deliveryId } = await publish({ data: { text: HOSTILE } });
    await engine.api.waitFor(deliveryId, 'FAILED');
    const listed = await cli.json(
      'deliveries',
      'list',
      '--webhook',
      webhook.id,
      '--status',
      'failed',
      '--since',
      '1h',
    );
    expect(listed).toMatchObject([{ id: deliveryId }]);
    for (const args of [
      ['deliveries', 'show', deliveryId, '--body'],
      ['webhooks', 'show', webhook.id],
      ['webhooks', 'show', webhook.id, '--json'],
    ]) {
      const { stdout } = await cli.run(args);
      expect(stdout).toContain('0;title');
      expect(stdout).not.toMatch(CONTROL_CODE);
    }
    expect((await cli.run(['deliveries', 'resend', deliveryId, '--wait'])).code).toBe(1);
    receiver.answer = () => 200;
    expect(await cli.run(['deliveries', 'resend', 'unknown', deliveryId, '--wait'])).toEqual({
      code: 1,
      stdout: expect.stringContaining(`${deliveryId} SUCCEEDED: HTTP 200 (attempt 3`),
      stderr: 'unknown: No such id exists.\n',
    });
  });

  test('tail follows deliveries as they appear and change', async ({ expect }) => {
    const { webhook, publish } = await engine.subscriber();
    await engine.api.post(`/v1/webhooks/${webhook.id}/pauses`);
    const earlier = await publish();
    const tail = cli.start(['deliveries', 'tail', '--webhook', webhook.id, '--json']);
    await tail.printed(/HELD/);
    expect((await cli.json('deliveries', 'cancel', earlier.deliveryId)).status).toBe('CANCELLED');
    await engine.api.post(`/v1/webhooks/${webhook.id}/activations`);
    const later = await publish();
    await tail.printed(/CANCELLED[\s\S]*SUCCEEDED/);
    expect(await tail.stop('SIGINT')).toBe(0);
    const seen = jsonLines(tail.stdout).filter(({ status }) => status !== 'PENDING');
    expect(seen.map(({ id, status }) => [id, status])).toEqual([
      [earlier.deliveryId, 'HELD'],
      [earlier.deliveryId, 'CANCELLED'],
      [later.deliveryId, 'SUCCEEDED'],
    ]);
    const { stdout, stderr } = await cli.run(['deliveries', 'list', '--webhook', webhook.id, '--limit', '1']);
    expect(stdout).toMatch(new RegExp(`^ID .*\n${later.deliveryId} .*\n$`));
    expect(stderr).toContain('There are more.');
  });

  test('tail still follows a delivery that newer ones have left behind', async ({ expect }) => {
    const { webhook, publish } = await engine.subscriber();
    await engine.api.post(`/v1/webhooks/${webhook.id}/pauses`);
    const old = await publish();
    for (const table of ['deliveries', 'queue'])
      await engine.sql(`update ${table} set created_at = created_at - interval '1h' where id = $1`, [
        old.deliveryId,
      ]);
    const client = new Hookwright({ url: engine.url, key: engine.env.HOOKWRIGHT_ADMIN_KEY });
    const feed = new DeliveryFeed(client, { webhookId: webhook.id });
    await feed.start(10);
    const newer = await publish();
    expect(await feed.changes()).toMatchObject([{ id: newer.deliveryId }]);
    await client.cancelDelivery(old.deliveryId);
    expect(await feed.changes()).toMatchObject([{ id: old.deliveryId, status: 'CANCELLED' }]);
    expect(await feed.changes()).toEqual([]);
  });

  test('recover fails while the subscriber does, and then succeeds', async ({ expect }) => {
    const { receiver, webhook, publish } = await engine.subscriber(ONE_ATTEMPT, () => 500);
    for (const { deliveryId } of [await publish(), await publish()])
      await engine.api.waitFor(deliveryId, 'FAILED');
    const recover = () => cli.run(['recover', webhook.id, '--since', '1h']);
    expect(await recover()).toMatchObject({ code: 1, stderr: expect.stringContaining('are FAILED') });
    receiver.answer = () => 200;
    expect(await recover()).toMatchObject({ code: 0, stdout: expect.stringContaining('Sent 2 deliveries.') });
    expect(receiver.requests).toHaveLength(6);
  });

  test('a retry that waits is shown, exported, and sent by recover --retrying', async ({ expect }) => {
    const { receiver, webhook, publish } = await engine.subscriber({ retry: { delays: ['1h'] } }, () => 500);
    const { deliveryId } = await publish();
    await engine.api.waitFor(deliveryId, 'RETRYING');
    receiver.answer = () => 200;
    const recover = (...more) => cli.run(['recover', webhook.id, '--since', '1h', ...more]);
    const [shown, exported, without] = await Promise.all([
      cli.run(['deliveries', 'show', deliveryId]),
      cli.run(['deliveries', 'export', '--webhook', webhook.id]),
      recover(),
    ]);
    expect(shown.stdout).toMatch(new RegExp(`Waiting for +its next retry, 2.*${receiver.url}`, 's'));
    const { text } = await engine.api.get(`/v1/deliveries/export?webhookId=${webhook.id}`);
    expect([exported.stdout, exported.stderr]).toEqual([`\ufeff${text}`, 'Exported 1 delivery.\n']);
    expect(without).toMatchObject({ code: 1, stderr: expect.stringContaining('add --retrying') });
    expect(await recover('--retrying')).toMatchObject({
      code: 0,
      stdout: expect.stringContaining('Sent 1 delivery.'),
    });
  });
});

describe.concurrent('listen', () => {
  async function listen(...options) {
    const tenant = uniqueName('listen');
    const run = cli.start(['listen', '--tenant', tenant, ...options]);
    const [, url, id] = await run.printed(/Listening on (\S+) as (\w+)/);
    const webhookStatus = async () => (await engine.api.get(`/v1/webhooks/${id}`)).status;
    return { run, url, webhookStatus, publish: (event) => engine.api.publishTo({ id, tenant }, event) };
  }

  test('decrypts, fails on demand, and leaves when it has had enough', async ({ expect }) => {
    const options = ['--profile', 'primeiropay', '--wrapper', 'JSON', '--retry', '0s', '--json'];
    const { run, publish, webhookStatus } = await listen(...options, '--fail', '1', '--count', '1');
    const { deliveryId } = await publish({ data: { holder: 'São' } });
    expect(await run.exited).toBe(0);
    const payload = expect.stringContaining('{"holder":"São"}');
    expect(jsonLines(run.stdout)).toMatchObject(
      [500, 200].map((status) => ({ status, verified: true, payload })),
    );
    await engine.api.waitFor(deliveryId, 'SUCCEEDED');
    expect(await webhookStatus()).toBe(404);
  });

  test('refuses what is not signed, stalls, and removes its webhook on Ctrl-C', async ({ expect }) => {
    const { run, url, publish, webhookStatus } = await listen(
      '--stall',
      '1s',
      '--timeout',
      '500ms',
      '--retry',
      'none',
    );
    const [unsigned, { deliveryId }] = await Promise.all([
      fetch(url, { method: 'POST', body: '{}' }),
      publish({ data: { text: HOSTILE } }),
    ]);
    expect(unsigned.status).toBe(401);
    expect((await engine.api.waitFor(deliveryId, 'FAILED')).attempts[0].error.code).toBe('timeout');
    await run.printed(/0;title/);
    expect(await webhookStatus()).toBe(200);
    expect(await run.stop('SIGINT')).toBe(0);
    expect(run.stdout).toContain('NOT VERIFIED');
    expect(run.stdout).not.toMatch(CONTROL_CODE);
    expect(await webhookStatus()).toBe(404);
  });

  test('removes its webhook when its reader leaves', async ({ expect }) => {
    const { run, publish, webhookStatus } = await listen();
    run.child.stdout.destroy();
    await publish();
    expect(await run.exited).toBe(0);
    expect(await webhookStatus()).toBe(404);
  });
});

describe.concurrent('the demo’s checks', () => {
  const scenario = { name: 'plain', profile: 'standard', replies: [200], rests: ['SUCCEEDED'] };

  test.for([
    ['data did not arrive byte for byte', (body) => body.replace('49.90', '49.9')],
    ['signature in webhook-signature does not match', (body) => body, `whsec_${'A'.repeat(32)}`],
  ])('notice that the %s', async ([fault, alter, wrongSecret], { expect }) => {
    const client = new Hookwright({
      url: engine.url,
      key: engine.env.HOOKWRIGHT_ADMIN_KEY,
      fetch: (url, init) => fetch(url, { ...init, body: init.body && alter(init.body) }),
    });
    const { createWebhook } = client;
    if (wrongSecret)
      client.createWebhook = async (fields) => ({ ...(await createWebhook(fields)), secret: wrongSecret });
    const outcome = await play(client, scenario, uniqueName('demo'));
    expect(() => report([outcome])).toThrow(fault);
  });
});
