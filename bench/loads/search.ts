import { setTimeout as sleep } from 'node:timers/promises';
import { dataWith, EVENT_TYPE } from '../events.js';
import { nowMs } from '../processes/clock.js';
import { STORE_MADE, tidyUp } from '../seed.js';
import { besideHealthy, burst, oneWebhook, STEADY_RATE, steady, WARM_UP_SECONDS } from './rounds.js';

const TENANTS = 100;
const SEARCHERS = 16;
const SECONDS = 8;
const BURST = 20_000;
const SEEDED_AT_ONCE = 100_000;

const payment = (n) => `pay_${String(n).padStart(8, '0')}`;

/** Each is followed to its last page: [title, path, value, rows that it must find]. */
export const SEARCHES = {
  searchOldMs: ['the oldest value', '/v1/events?', payment(0), 1],
  searchAbsentMs: ['an absent one', '/v1/events?', 'pay_absent', 0],
  searchTenantOldMs: ['a tenant’s oldest', '/v1/events?tenant=shop-0&', payment(0), 1],
  searchTenantAbsentMs: ['absent from a tenant', '/v1/events?tenant=shop-0&', 'pay_absent', 0],
  searchDeliveriesMs: ['the oldest in deliveries', '/v1/deliveries?', payment(0), 1],
  searchTenantDeliveriesMs: ['in a tenant’s deliveries', '/v1/deliveries?tenant=shop-0&', payment(0), 1],
};

/** Over 29 days, each with its own payment and one finished delivery. One in ten has an escape, which is slower. */
async function seedPayments({ db }, count) {
  const data = dataWith({ payment: payment(0), city: 'Porto Alegre/RS' });
  for (let from = 0; from < count; from += SEEDED_AT_ONCE) {
    await db.query(
      `with new_events as (
         insert into events (id, type, tenant, attributes, is_test, created_at, data)
         select 'evt_' || lpad(to_hex(n), 32, '0'), $4, 'shop-' || n % ${TENANTS}, '{}', false,
                now() - interval '29 days' * (1 - n::float8 / $3::integer),
                replace(replace($5, '${payment(0)}', 'pay_' || lpad(n::text, 8, '0')),
                        'Porto Alegre/RS', case when n / ${TENANTS} % 10 = 0 then $6 else 'Porto Alegre/RS' end)
         from generate_series($1::integer, $2::integer - 1) n returning id, type, tenant, created_at
       ), made as (
         select created_at, id as event_id, type as event_type, 'wh_' || tenant as webhook_id, tenant,
                'SUCCEEDED' as status, 20 as took_ms, null::timestamptz as due_at
         from new_events
       ), ${STORE_MADE}`,
      [from, Math.min(from + SEEDED_AT_ONCE, count), count, EVENT_TYPE, data, 'S\\u00e3o Carlos'],
    );
  }
  await tidyUp({ db });
}

async function search(rig, [, path, value], goesOn = () => true) {
  let rows = 0;
  let cursor = '';
  do {
    const page = JSON.parse(await rig.call('GET', `${path}search=${value}${cursor}`));
    rows += page.data.length;
    cursor = page.nextCursor && `&cursor=${page.nextCursor}`;
  } while (cursor && goesOn());
  return rows;
}

async function besideSearches(rig, work) {
  let isWorking = true;
  const searcher = async () => {
    while (isWorking) await search(rig, SEARCHES.searchAbsentMs, () => isWorking);
  };
  const [figures] = await Promise.all([
    work().finally(() => {
      isWorking = false;
    }),
    ...Array.from({ length: SEARCHERS }, searcher),
  ]);
  return figures;
}

export const payloadSearch = {
  title: `Search of 1,000,000 stored events, then ${SEARCHERS} at once beside steady 30 a second and a burst`,
  senders: ['hookwright'],
  size: 1_000_000,
  warmUpShare: 0,
  once: true,
  limitSeconds: 600,
  async prepare(rig, events) {
    await seedPayments(rig, events);
    await oneWebhook(rig);
    await burst(rig, BURST);
    await steady(rig, WARM_UP_SECONDS);
  },
  async run(rig) {
    const figures = {};
    for (const [name, each] of Object.entries(SEARCHES)) {
      const startedAt = nowMs();
      const rows = await search(rig, each);
      if (rows !== each[3]) throw new Error(`A search for ${each[0]} found ${rows} rows`);
      figures[name] = nowMs() - startedAt;
    }
    const healthy = () => besideHealthy(rig, STEADY_RATE, () => sleep(SECONDS * 1000));
    const idle = await healthy();
    const { p50, p99 } = await besideSearches(rig, healthy);
    const { rate: idleRate } = await burst(rig, BURST);
    const { rate } = await besideSearches(rig, () => burst(rig, BURST));
    return { ...figures, p50, p99, idleP50: idle.p50, idleP99: idle.p99, rate, idleRate };
  },
};
