import { beforeAll, describe, expect, test } from 'vitest';
import { cancelRecovery } from '../../src/store/history/recoveries.js';
import { Database } from '../../src/store/postgres/database.js';
import { cancelWithoutWorkflow } from '../../src/store/queue/requests.js';
import { cancelErasure } from '../../src/store/retention/erasures.js';
import { useCli } from '../cli/support.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { AUDITED, NOT_AUDITED } from './changing-routes.js';

const engine = useEngine({ role: 'api' });
const cli = useCli(engine);

const url = 'https://shop.example/hook';
const newKey = (name, role) => engine.api.ok('POST', '/v1/api-keys', { name, role });
const newPortal = (tenant) => engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`);
const entries = async (query, api = engine.api) =>
  (await api.ok('GET', `/v1/audit-entries?${new URLSearchParams(query)}`)).data;
const actionsOf = (found) => found.map(({ action }) => action);

describe('every route that changes something', () => {
  let tables: string[];
  let admin: { id: string; key: string };

  /** While `broken` names a table, every write to it fails. */
  beforeAll(async () => {
    admin = await newKey('walker', 'admin');
    const found = await engine.sql(`select tablename from pg_tables where schemaname = current_schema()`);
    tables = found.map(({ tablename }) => tablename);
    await engine.sql(`create table broken (name text);
      create function refuse() returns trigger language plpgsql as $$ begin
        if exists (select from broken where name = tg_table_name) then raise 'broken'; end if; return null; end $$;
      ${tables.map((name) => `create trigger refuse before insert or update or delete on ${name} execute function refuse();`).join('')}`);
  });

  /** Without the tallies, which are added up in the background. */
  const contents = () =>
    engine.sql(
      `select ${tables.filter((name) => !name.startsWith('tall')).map((name) => `(select md5(string_agg(t::text, '' order by t::text)) from ${name} t) as ${name}`)}`,
    );

  const setBroken = (names) =>
    engine.sql('with mended as (delete from broken) insert into broken select unnest($1::text[])', [names]);

  test('is listed here', async () => {
    const { paths } = await engine.api.ok('GET', '/openapi.json');
    const routes = Object.entries(paths).flatMap(([path, operations]) =>
      Object.keys(operations).flatMap((method) =>
        method === 'get' ? [] : `${method.toUpperCase()} ${path}`,
      ),
    );
    expect(routes.sort()).toEqual([...Object.keys(AUDITED), ...NOT_AUDITED].sort());
  });

  test.for(Object.entries(AUDITED))(
    '%s commits its change and its entry together, or neither',
    async ([route, [action, prepare]], { onTestFinished }) => {
      const values = await prepare(engine.api);
      const [method, template] = route.split(' ');
      const path = template.replace(/\{(\w+)\}/g, (_, name) => values[name]);
      const call = () => engine.api.as(admin.key).request(method, path, values.body);
      const [before, [latest]] = [await contents(), await entries({ actorId: admin.id, limit: 1 })];

      onTestFinished(() => setBroken([]));
      for (const names of [['audit_entries'], tables.filter((name) => name !== 'audit_entries')]) {
        await setBroken(names);
        expect((await call()).status).toBe(500);
        expect(await contents()).toEqual(before);
      }

      await setBroken([]);
      expect((await call()).status).toBeLessThan(300);
      const [entry] = await entries({ actorId: admin.id, limit: 1 });
      expect(entry).toMatchObject({ action, actor: { type: 'key', name: 'walker', role: 'admin' } });
      expect(entry.id).not.toBe(latest?.id);
    },
  );
});

describe.concurrent('an entry', () => {
  test('says who changed what and why, after the key is revoked too', async ({ expect }) => {
    const { id: webhookId, tenant } = await engine.api.addWebhook({ url, rateLimit: 5 });
    const [key, session] = [await newKey('on call', 'admin'), await newPortal(tenant)];
    const path = `/v1/webhooks/${webhookId}`;
    await engine.api.as(session.token).ok('PATCH', path, { url: `${url}/v2`, events: ['*'] });
    await engine.api.as(key.key).ok('POST', `${path}/pauses`, { reason: ' Their database is down ' });
    for (const { id } of [key, session]) await engine.api.ok('DELETE', `/v1/api-keys/${id}`);

    const [paused, changed, created] = await entries({ webhookId });
    expect(paused).toEqual({
      id: expect.stringMatching(/^aud_/),
      createdAt: expect.any(String),
      actor: { type: 'key', id: key.id, name: 'on call', role: 'admin' },
      action: 'webhook.paused',
      subject: { type: 'webhook', id: webhookId },
      tenant,
      webhookId,
      changes: [{ field: 'status', from: 'ACTIVE', to: 'PAUSED' }],
      details: {},
      reason: 'Their database is down',
    });
    expect(changed).toMatchObject({
      actor: { type: 'portal', id: session.id },
      changes: [{ field: 'url', from: url, to: `${url}/v2` }],
    });
    expect(created.actor).toEqual({ type: 'key', id: null, name: 'HOOKWRIGHT_ADMIN_KEY', role: 'admin' });
    expect(created.changes).toContainEqual({ field: 'rateLimit', to: 5 });
    expect(actionsOf(await entries({ subjectId: session.id }))).toEqual([
      'portal_session.revoked',
      'portal_session.created',
    ]);
    expect(await entries({ webhookId, since: paused.createdAt })).toContainEqual(paused);
    expect(await entries({ webhookId, until: paused.createdAt })).not.toContainEqual(paused);
  });

  test('is printed by the command, on one line whatever its reason holds', async ({ expect }) => {
    const { id } = await engine.api.addWebhook({ url });
    await engine.api.ok('POST', `/v1/webhooks/${id}/pauses`, { reason: 'Down\n\u001b[2J' });
    const { stdout } = await cli.run(['audit', '--webhook', id, '--action', 'webhook.paused']);
    expect(
      stdout
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => line.split(/ {2,}/).slice(1)),
    ).toEqual([['HOOKWRIGHT_ADMIN_KEY', 'webhook.paused', id, '“Down \\u001b[2J”; status: ACTIVE → PAUSED']]);
  });

  test('is not left by a request that changes nothing, or is refused', async ({ expect }) => {
    const [tenant, profile] = [uniqueName('tenant'), uniqueName('own')];
    const definition = await engine.api.ok('GET', '/v1/profiles/svix');
    const { id: actorId, key } = await newKey('repeater', 'admin');
    const webhook = { url, tenant, externalId: 'a', status: 'PAUSED', headers: { 'X-Key': 'k' } };
    const once = { 'idempotency-key': tenant };
    const { id } = await engine.api.ok('POST', '/v1/webhooks', webhook, once);
    const { deliveryId } = await engine.api.publishTo({ id, tenant });
    const repeats = [
      ['POST', '/v1/webhooks', webhook, once],
      ['PATCH', `/v1/webhooks/${id}`, { url, headers: { 'X-Key': '***' }, rateLimit: null }],
      ['POST', `/v1/webhooks/${id}/pauses`, 'null'],
      ['POST', '/v1/webhooks/pauses', { ids: [id, 'absent'] }],
      ['POST', '/v1/webhooks/imports', { webhooks: [webhook], update: true }],
      ['POST', '/v1/webhooks/imports', { webhooks: [{ url: `${url}/new`, tenant }], dryRun: true }],
      ['POST', `/v1/deliveries/${deliveryId}/cancellations`],
      ['PUT', `/v1/profiles/${profile}`, definition],
      ['PUT', `/v1/tenants/${tenant}`, { name: 'Shop' }],
      ['PUT', `/v1/event-types/${tenant}`, { description: 'Paid' }],
    ];
    for (const api of [engine.api, engine.api.as(key)])
      for (const request of repeats) await api.ok(...request);
    expect((await engine.api.as(key).patch(`/v1/webhooks/${id}`, { wrapper: 'unknown' })).status).toBe(422);
    expect(await entries({ actorId })).toEqual([]);
  });

  test('names a secret that changed, and never holds it', async ({ expect }) => {
    const secrets = (n) => ({
      url: `https://hush${n}:hush${n}@shop.example/hush${n}Zq81LmXw0PdT7?key=hush${n}&hush${n}`,
      secret: `hush${n}-hush${n}-hush${n}-hush${n}`,
      headers: { 'X-Key': `hush${n}` },
      metadata: { note: `hush${n}` },
      filter: { path: 'email', equals: `hush${n}` },
    });
    const { id, tenant } = await engine.api.addWebhook({ profile: 'github', ...secrets(1) });
    const path = `/v1/webhooks/${id}`;
    await engine.api.ok('PATCH', path, secrets(2));
    const auth = { type: 'oauth2', tokenUrl: `${url}?hush`, clientId: 'a', clientSecret: 'hush' };
    await engine.api.ok('PATCH', path, { url, auth });
    await engine.api.ok('POST', `${path}/secret-rotations`, { secret: secrets(3).secret });
    await engine.api.ok('POST', `${path}/deliveries`, { type: 'order.paid', data: { name: 'hush' } });
    await engine.api.ok('DELETE', path);
    const profile = await engine.api.ok('GET', '/v1/profiles/svix');
    for (const token of ['hush1', 'hush2']) {
      await engine.api.ok('PUT', `/v1/profiles/${tenant}`, {
        ...profile,
        headers: { ...profile.headers, 'x-key': token },
      });
    }

    const logged = await entries({ webhookId: id });
    const masked = 'https://***@shop.example/***?key=***&***';
    expect(logged.at(-2).changes).toEqual([
      { field: 'url', from: masked, to: masked },
      ...['metadata', 'filter', 'secret', 'headers'].map((field) => ({ field })),
    ]);
    expect((await entries({ subjectId: tenant, action: 'profile.changed' }))[0].changes).toEqual([
      { field: 'headers' },
    ]);
    expect(await engine.sql(`select action from audit_entries a where a::text like '%hush%'`)).toEqual([]);
  });

  test('loses its values and its reason when its tenant is erased, and no other does', async ({ expect }) => {
    const [erased, other] = [await engine.api.addWebhook({ url }), await engine.api.addWebhook({ url })];
    await engine.api.ok('POST', '/v1/webhooks/pauses', {
      ids: [erased.id, other.id],
      reason: 'Asked by phone',
    });
    const [paused] = await entries({ webhookId: erased.id });
    await engine.api.ok('POST', `/v1/tenants/${erased.tenant}/erasures`);
    const left = await entries({ webhookId: erased.id });
    expect(left[0]).toEqual({ ...paused, changes: [{ field: 'status' }], reason: null });
    expect(JSON.stringify(left)).not.toContain(url);
    expect((await entries({ webhookId: other.id }))[0].reason).toBe('Asked by phone');
  });

  test('is left once by each cancellation that a stopped workflow causes', async ({
    expect,
    onTestFinished,
  }) => {
    const db = new Database({ url: engine.env.DATABASE_URL, connections: 1 });
    onTestFinished(() => db.close());
    const webhook = await engine.api.addWebhook({ url });
    const { deliveryId } = await engine.api.publishTo(webhook);
    const recovery = await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/recoveries`, {
      since: '2000-01-01T00:00:00Z',
    });
    const erasure = await engine.api.ok('POST', `/v1/tenants/${webhook.tenant}/erasures`);
    for (const _ of ['first', 'again']) {
      await cancelWithoutWorkflow(db, { id: deliveryId, webhookId: webhook.id });
      await cancelRecovery(db, recovery.id);
      await cancelErasure(db, erasure.id);
    }
    const logged = await entries({ tenant: webhook.tenant });
    expect(logged.filter(({ actor }) => actor.type === 'engine')).toMatchObject([
      { action: 'tenant.erasure_cancelled', details: { erasureId: erasure.id } },
      { action: 'webhook.recovery_cancelled', webhookId: webhook.id, details: { recoveryId: recovery.id } },
      {
        action: 'delivery.cancelled',
        subject: { id: deliveryId },
        reason: expect.stringContaining('Temporal'),
      },
    ]);
  });

  test('is shown to a portal token without the operator’s keys, and to a viewer without keys’ entries', async ({
    expect,
  }) => {
    const key = await newKey('billing', 'admin');
    const api = engine.api.as(key.key);
    const [{ tenant }, other] = [await api.addWebhook({ url }), await api.addWebhook({ url })];
    await api.ok('PUT', `/v1/tenants/${tenant}`, { parent: other.tenant });
    const portal = engine.api.as((await newPortal(tenant)).token);
    const viewer = engine.api.as((await newKey('support', 'viewer')).key);

    expect(await entries({}, portal)).toMatchObject([
      { action: 'webhook.created', tenant, actor: { type: 'key', id: null, name: null, role: null } },
    ]);
    for (const query of [{ actorId: key.id }, { tenant: other.tenant }, { subjectId: other.id }])
      expect(await entries(query, portal)).toEqual([]);
    expect(actionsOf(await entries({ tenant }, viewer))).toEqual(['tenant.changed', 'webhook.created']);
    expect(await entries({ subjectId: key.id }, viewer)).toEqual([]);
    expect(actionsOf(await entries({ subjectId: key.id }))).toEqual(['key.created']);
  });

  test.for([['x'.repeat(501)], ['a\u0000b'], [7]])(
    'refuses a reason that cannot be kept (%#)',
    async ([reason], { expect }) => {
      const path = `/v1/webhooks/${(await engine.api.addWebhook({ url })).id}`;
      expect((await engine.api.post(`${path}/pauses`, { reason })).body).toMatchObject({
        status: 422,
        errors: [{ path: 'reason' }],
      });
      expect((await engine.api.ok('GET', path)).status).toBe('ACTIVE');
    },
  );
});
