import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Database } from '../../src/store/postgres/database.js';
import { Conditions } from '../../src/store/postgres/paging.js';
import { searchPage } from '../../src/store/search/search.js';
import { SearchTurns } from '../../src/store/search/turns.js';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { HIDDEN_PATHS, NUMBERS, payload, STRINGS } from './payloads.js';

const engine = useEngine();
const URL = 'https://subscriber.test/';

const portalOf = async (tenant) =>
  engine.api.as((await engine.api.ok('POST', `/v1/tenants/${tenant}/portal-sessions`, {})).token);
const addPaused = (fields) => engine.api.addWebhook({ url: URL, status: 'PAUSED', ...fields });
const list = (api, what, query) => api.ok('GET', `/v1/${what}?${new URLSearchParams(query)}`);

async function follow(read) {
  const pages = [await read()];
  while (pages.at(-1).nextCursor) pages.push(await read(pages.at(-1).nextCursor));
  return pages;
}

async function found(api, what, query) {
  const pages = await follow((cursor) => list(api, what, { ...query, ...(cursor && { cursor }) }));
  return pages.flatMap(({ data }) => data.map((row) => row.eventId ?? row.id));
}

describe('a search of generated payloads', () => {
  const tenant = uniqueName('search');
  const events = fc
    .sample(payload, { seed: 1, numRuns: 200 })
    .map((each, index) => ({ ...each, id: `${tenant}-${index}` }));
  const holding = (value, among) =>
    events
      .filter((event) => event[among].includes(value))
      .map(({ id }) => id)
      .reverse();
  let db: Database;

  beforeAll(async () => {
    await addPaused({ tenant, redact: HIDDEN_PATHS });
    const texts = events.map(
      ({ id, text }) => `{"id":"${id}","type":"a","tenant":"${tenant}","data":${text}}`,
    );
    await engine.api.ok('POST', '/v1/events/batches', `{"events":[${texts}]}`);
    db = new Database({ url: engine.env.DATABASE_URL, connections: 1 });
  });
  afterAll(() => db?.close());

  it('finds the events that were written with a value, however it is spelt', async () => {
    for (const search of [...STRINGS, ...NUMBERS]) {
      const wanted = holding(search, 'values');
      expect(wanted, search).not.toEqual([]);
      expect(await found(engine.api, 'events', { search, tenant }), search).toEqual(wanted);
    }
  });

  it.each(['payer', 'pay_70', '49', '700', 'true', 'null', 'long/', '\\/'])(
    'takes no key, part or literal for a value: %s',
    async (search) => expect(await found(engine.api, 'events', { search, tenant })).toEqual([]),
  );

  it('finds for a portal only what is not hidden from it, in events and deliveries', async () => {
    const portal = await portalOf(tenant);
    const partlyHidden = STRINGS.filter(
      (each) => holding(each, 'visible').length < holding(each, 'values').length,
    );
    expect(partlyHidden.length).toBeGreaterThan(5);
    for (const search of partlyHidden.slice(0, 6)) {
      expect(await found(portal, 'events', { search }), search).toEqual(holding(search, 'visible'));
      expect(await found(portal, 'deliveries', { search }), search).toEqual(holding(search, 'visible'));
      expect(await found(engine.api, 'deliveries', { search, tenant })).toEqual(holding(search, 'values'));
    }
  });

  const pagesOf = (search, limit, effort, hiddenPaths = []) =>
    follow((cursor) =>
      searchPage(
        db,
        {
          select: 'select id from events',
          from: 'events',
          where: new Conditions().and('tenant = ?', tenant),
        },
        { search, limit, cursor },
        { tenant, hiddenPaths },
        effort,
      ),
    );

  it('misses and repeats nothing, wherever its pages end', async () => {
    const effort = fc.record({
      slice: fc.record({
        rows: fc.integer({ min: 20, max: 200 }),
        bytes: fc.integer({ min: 4000, max: 30_000 }),
      }),
      slices: fc.integer({ min: 1, max: 3 }),
    });
    await fc.assert(
      fc.asyncProperty(
        fc.constantFrom(...STRINGS, ...NUMBERS),
        fc.integer({ min: 1, max: 8 }),
        effort,
        async (search, limit, each) => {
          const pages = await pagesOf(search, limit, each);
          expect(pages.flatMap(({ data }) => data.map(({ id }) => id))).toEqual(holding(search, 'values'));
          expect(pages.filter(({ data }) => data.length > limit)).toEqual([]);
          for (const page of pages) expect(page.searchedBackTo === undefined).toBe(page.nextCursor === null);
        },
      ),
      { seed: 1, numRuns: 12 },
    );
  });

  it('gives the same pages for a value that is only hidden as for one that is absent', async () => {
    const everything = ['payer', 'card', 'holder', 'pay_7003', '7003'];
    const effort = { slice: { rows: 50, bytes: 1e6 }, slices: 1 };
    const absent = await pagesOf('nowhere', 1, effort, everything);
    expect(absent).toHaveLength(5);
    expect(await pagesOf('pay_7003', 1, effort, everything)).toEqual(absent);
  });
});

describe('a search', () => {
  it('combines with the other filters, and finds attributes but not their names', async () => {
    const [webhook, other] = [await addPaused(), await addPaused()];
    const search = uniqueName('São "x"');
    const paid = await engine.api.publishTo(webhook, { data: { ids: [search] } });
    const refunded = await engine.api.publishTo(webhook, { type: 'refund', attributes: { of: search } });
    await engine.api.publishTo(webhook, { attributes: { [search]: 'x' } });
    const elsewhere = await engine.api.publishTo(other, { data: { id: search } });
    const events = (query) => found(engine.api, 'events', { search, limit: 1, ...query });
    expect(await events()).toEqual([elsewhere.id, refunded.id, paid.id]);
    expect(await events({ tenant: webhook.tenant, type: 'order.paid' })).toEqual([paid.id]);
    expect(await events({ until: paid.createdAt })).toEqual([]);
    expect(await events({ since: elsewhere.createdAt, tenant: other.tenant })).toEqual([elsewhere.id]);
    expect(await found(await portalOf(other.tenant), 'events', { search })).toEqual([elsewhere.id]);
    const deliveries = (query) => found(engine.api, 'deliveries', { search, ...query });
    expect(await deliveries({ webhookId: webhook.id, status: 'HELD' })).toEqual([refunded.id, paid.id]);
    expect(await deliveries({ status: 'FAILED' })).toEqual([]);
  });

  it.each([[[]], [['payer']]])(
    'tells a parent’s portal nothing of a descendant’s event (hiding %j)',
    async (redact) => {
      const { tenant } = await addPaused({ includeDescendants: true, redact });
      const child = await engine.api.ok('PUT', `/v1/tenants/${uniqueName('child')}`, { parent: tenant });
      const event = await engine.api.publishTo(
        { tenant: child.id },
        { data: { order: 'o1' }, attributes: { a: 'a1' } },
      );
      const portal = await portalOf(tenant);
      expect((await list(portal, 'deliveries', {})).data).toMatchObject([{ eventId: event.id, hint: null }]);
      for (const search of ['o1', 'a1']) {
        expect(await found(engine.api, 'deliveries', { search, tenant })).toEqual([event.id]);
        expect(await found(portal, 'deliveries', { search })).toEqual([]);
        expect(await found(portal, 'events', { search })).toEqual([]);
      }
    },
  );

  it('finds nothing in an erased event', async () => {
    const search = uniqueName('person');
    const event = await engine.api.publishTo(await addPaused(), { data: { search }, attributes: { search } });
    expect((await list(engine.api, 'events', { search })).data).toMatchObject([
      { hint: `search: ${search}` },
    ]);
    await engine.api.ok('POST', `/v1/events/${event.id}/erasures`, {});
    expect(await found(engine.api, 'events', { search })).toEqual([]);
    expect(await found(engine.api, 'deliveries', { search })).toEqual([]);
  });

  it('refuses a text that is too long, and a damaged cursor', async () => {
    for (const [query, path] of [
      [`search=${'x'.repeat(1001)}`, 'search'],
      ['search=x&cursor=x', 'cursor'],
    ]) {
      expect((await engine.api.get(`/v1/events?${query}`)).body).toMatchObject({
        status: 422,
        errors: [{ path }],
      });
    }
  });
});

describe('searches at once', () => {
  it('take one step at a time, and go on after one that fails', async () => {
    const turns = new SearchTurns();
    const log = [];
    const step = (name) => async () => {
      log.push(`${name} starts`);
      await new Promise(setImmediate);
      log.push(`${name} ends`);
      if (name === 'a') throw new Error('lost');
    };
    const results = await Promise.allSettled([turns.take(step('a')), turns.take(step('b'))]);
    expect(results.map(({ status }) => status)).toEqual(['rejected', 'fulfilled']);
    expect(log).toEqual(['a starts', 'a ends', 'b starts', 'b ends']);
  });

  it('are bounded, and one portal cannot take every place', async () => {
    const turns = new SearchTurns();
    const refusedOf = async (...groups) => {
      const all = groups.map(([tenant, length]) =>
        Promise.allSettled(Array.from({ length }, () => turns.admit({ tenant }, async () => {}))),
      );
      return (await Promise.all(all)).map(
        (each) => each.filter(({ reason }) => reason?.code === 'overloaded').length,
      );
    };
    expect(await refusedOf(['acme', 70], [null, 200])).toEqual([6, 8]);
    expect(await refusedOf(['acme', 64])).toEqual([0]);
  });
});

describe('an event’s webhooks', () => {
  const outcomes = async (event, api = engine.api, query = {}) => {
    const pages = await follow((cursor) =>
      list(api, `events/${event.id}/webhooks`, { limit: 3, ...query, ...(cursor && { cursor }) }),
    );
    return pages.flatMap(({ data }) =>
      data.map(({ description, delivery, noDelivery }) =>
        [description, delivery?.status, noDelivery?.reason, noDelivery?.recoverable && 'recoverable']
          .filter(Boolean)
          .join(' '),
      ),
    );
  };
  const recover = (event, { id }, api = engine.api) =>
    api.post(`/v1/events/${event.id}/deliveries`, { webhookId: id });

  it('each have a delivery, or a reason for none', async () => {
    const { tenant: parent } = await addPaused({ description: 'parent only' });
    await addPaused({ tenant: parent, description: 'ancestor', includeDescendants: true });
    const { id: tenant } = await engine.api.ok('PUT', `/v1/tenants/${uniqueName('child')}`, { parent });
    const add = (description, fields) => addPaused({ tenant, description, ...fields });
    await add('refunds', { events: ['refund.*'] });
    const large = await add('large', { filter: { path: 'total', gt: 100 } });
    const widened = await add('widened', { events: ['refund.*'] });
    const gone = [await add('gone', {}), await add('gone unserved', { events: ['x'] })];
    // So that no webhook shares its millisecond with the event.
    await engine.sql('select pg_sleep(0.002)');
    const event = await engine.api.publishTo({ tenant }, { data: { total: 5 } });
    await engine.api.ok('PATCH', `/v1/webhooks/${widened.id}`, { events: ['*'] });
    for (const { id } of gone) await engine.api.ok('DELETE', `/v1/webhooks/${id}`);
    await add('late', {});

    const own = [
      'late created_later recoverable',
      expect.stringMatching(/^gone (PENDING|CANCELLED)$/),
      'widened changed recoverable',
      'large filter',
      'refunds type',
    ];
    expect(await outcomes(event)).toEqual([...own, 'ancestor HELD']);
    expect(await outcomes(event, await portalOf(tenant))).toEqual(own);
    expect(await outcomes(event, engine.api, { webhookId: large.id })).toEqual(['large filter']);
    expect((await (await portalOf(parent)).get(`/v1/events/${event.id}/webhooks`)).status).toBe(404);
    expect((await recover(event, large)).body).toMatchObject({
      status: 409,
      detail: expect.stringContaining('filter'),
    });
  });

  it('recover that event alone, once, and only within its tenant', async () => {
    const tenant = uniqueName('late');
    const events = [1, 2].map((n) => ({ type: 'a', tenant, data: { n } }));
    const [event] = (await engine.api.ok('POST', '/v1/events/batches', { events })).data;
    const { webhook, receiver } = await engine.subscriber({ tenant });
    const answers = await Promise.all([1, 2, 3].map(() => recover(event, webhook)));
    expect(answers.map(({ status }) => status).sort()).toEqual([202, 409, 409]);
    const { id } = answers.find(({ status }) => status === 202).body;
    expect((await engine.api.waitFor(id, 'SUCCEEDED')).attempts).toMatchObject([{ trigger: 'recovery' }]);
    expect(receiver.requests).toHaveLength(1);
    expect(await found(engine.api, 'deliveries', { tenant })).toEqual([event.id]);
    expect((await list(engine.api, 'audit-entries', { webhookId: webhook.id })).data[0]).toMatchObject({
      action: 'delivery.resent',
    });
    expect((await recover(event, await addPaused())).status).toBe(404);
  });

  it('recover neither an erased event nor another webhook’s test', async () => {
    const tested = await addPaused({ description: 'tested', url: (await engine.receiver()).url });
    const { tenant } = tested;
    const event = await engine.api.publishTo(tested);
    const late = await addPaused({ tenant, description: 'late' });
    const { eventId } = await engine.api.ok('POST', `/v1/webhooks/${tested.id}/deliveries`);
    expect((await outcomes({ id: eventId }))[0]).toBe('late test');
    await engine.api.ok('POST', `/v1/events/${event.id}/erasures`, {});
    expect((await outcomes(event))[0]).toBe('late created_later');
    for (const id of [event.id, eventId]) expect((await recover({ id }, late)).status).toBe(409);
  });

  it('do not let a portal recover past the operator’s pause', async () => {
    const tenant = uniqueName('paused');
    const event = await engine.api.publishTo({ tenant });
    expect((await recover(event, await addPaused({ tenant }), await portalOf(tenant))).status).toBe(403);
  });

  it('do not tell a portal how a filter judges a hidden value', async () => {
    const { tenant } = await addPaused({ redact: ['payer'] });
    const event = await engine.api.publishTo({ tenant }, { data: { payer: { age: 40 } } });
    for (const gt of [30, 50]) await addPaused({ tenant, filter: { path: 'payer.age', gt } });
    const verdicts = async (api) =>
      (await list(api, `events/${event.id}/webhooks`, { limit: 2 })).data.map(({ noDelivery }) => noDelivery);
    expect(await verdicts(engine.api)).toMatchObject([{ recoverable: false }, { recoverable: true }]);
    const [over50, over30] = await verdicts(await portalOf(tenant));
    expect(over30).toEqual(over50);
  });
});
