import { setTimeout as sleep } from 'node:timers/promises';
import { nowMs } from '../processes/clock.js';
import { STORE_MADE, tidyUp } from '../seed.js';
import { median } from '../statistics.js';

const WEBHOOKS_PER_DELIVERY = 0.05;
const IMPORTED_AT_ONCE = 250;

/** The requests behind the console's pages. The first webhook is the busy one. */
const PAGES = {
  'overview, 15m': () => '/stats?span=15m',
  'overview, 1h': () => '/stats?span=1h',
  'overview, 24h': () => '/stats',
  'overview, 30d': () => '/stats?span=30d',
  'busy tenant’s overview': () => '/stats?tenant=shop-0',
  'busy webhook’s overview': (ids) => `/stats?webhookId=${ids[0]}`,
  'quiet webhook’s overview': (ids) => `/stats?webhookId=${ids[7]}`,
  webhooks: () => '/webhooks',
  'failing webhooks': () => '/webhooks?health=FAILING',
  'paused webhooks': () => '/webhooks?status=PAUSED',
  'webhook search, many matches': () => '/webhooks?search=ORDERS&limit=8',
  'webhook search, no match': () => '/webhooks?search=nothing-like-it',
  '50 webhook names': (ids) => `/webhook-names?ids=${ids.slice(0, 50)}`,
  tenants: () => '/tenants',
  'tenant search, no match': () => '/tenants?search=nothing-like-it',
  'a webhook’s deliveries': (ids) => `/deliveries?webhookId=${ids[7]}`,
};

export const PAGE_TITLES = Object.keys(PAGES);

async function importWebhooks(rig, count) {
  for (let first = 0; first < count; first += IMPORTED_AT_ONCE) {
    const webhooks = Array.from({ length: Math.min(IMPORTED_AT_ONCE, count - first) }, (_, index) => ({
      tenant: `shop-${first + index}`,
      url: `http://127.0.0.1:9/shops/${first + index}/webhooks`,
      description: `Orders of shop ${first + index}`,
      status: (first + index) % 500 === 250 ? 'PAUSED' : 'ACTIVE',
    }));
    await rig.call('POST', '/v1/webhooks/imports', JSON.stringify({ webhooks }));
  }
  return (await rig.db.query('select id from webhooks order by seq')).rows.map(({ id }) => id);
}

/** Over the last 23 hours. Half go to one webhook, and the rest to all in turn. 3% failed and 15% wait for a retry. */
async function seedDeliveries({ db }, count, ids) {
  await db.query(
    `with made as (
       select now() - (1 - n::float8 / $1) * interval '23 hours' as created_at, 'evt_' || n as event_id,
         'order.paid' as event_type, w.id as webhook_id, 'shop-' || w.place - 1 as tenant,
         case when n % 101 < 3 then 'FAILED' when n % 101 < 18 then 'RETRYING' else 'SUCCEEDED' end as status,
         exp(3 + 5 * random() ^ 3)::integer as took_ms, now() + interval '1 day' as due_at
       from generate_series(1, $1::integer) n
         join unnest($2::text[]) with ordinality w(id, place) on w.place = 1 + n % 2 * (n / 2 % $3)
       order by n
     ), ${STORE_MADE}`,
    [count, ids, ids.length],
  );
  await db.query(
    `insert into webhook_health (webhook_id, health, failing_since)
     select id, case when seq % 100 = 0 then 'FAILING' else 'HEALTHY' end, case when seq % 100 = 0 then now() end
     from webhooks`,
  );
}

export const overview = {
  title: 'The console with 50,000 webhooks and tenants, and 1,000,000 deliveries in a day',
  senders: ['hookwright'],
  size: 1_000_000,
  warmUpShare: 0,
  limitSeconds: 900,
  async prepare(rig, deliveries) {
    const ids = await importWebhooks(rig, Math.max(50, Math.ceil(deliveries * WEBHOOKS_PER_DELIVERY)));
    await seedDeliveries(rig, deliveries, ids);
    await tidyUp(rig);
    return ids;
  },
  async run(rig, deliveries, ids) {
    const { totals, backlog } = JSON.parse(await rig.call('GET', '/v1/stats?span=30d'));
    const counted = totals.succeeded + totals.failed + backlog.retrying + backlog.held;
    if (counted !== deliveries) throw new Error(`The overview counts ${counted} of ${deliveries} deliveries`);
    const figures = { deliveries };
    for (const [title, pathOf] of Object.entries(PAGES)) {
      const samples = [];
      while (samples.length < 5) {
        // The API rests for up to this long after each request for statistics.
        await sleep(250);
        const startedAt = nowMs();
        await rig.call('GET', `/v1${pathOf(ids)}`);
        samples.push(nowMs() - startedAt);
      }
      figures[title] = median(samples);
    }
    return figures;
  },
};
