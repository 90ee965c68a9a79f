import { ConfigCache } from '../../src/routing/config-cache.js';
import { Publisher } from '../../src/routing/publisher.js';
import { changeWebhooks } from '../../src/store/config/webhook-changes.js';
import { cancelDeliveries, resendDeliveries } from '../../src/store/queue/requests.js';

const TENANT = 'shop';
export const RETRY_DELAYS_MS = [500, 2000, 4000];

const stored = ({ id, url, timeout }, settings) => ({
  ...{ id, url, tenant: TENANT, profile: 'standard', events: [`to.${id}`, 'to.all'], createdAt: new Date() },
  ...{ externalId: null, metadata: {}, statusReason: null, includeDescendants: false, filter: null },
  ...settings,
  digestEmails: [],
  options: {
    ...{ description: null, wrapper: null, fields: 'ALL', redact: [], signing: 'hmac', timeout },
    retry: { delays: RETRY_DELAYS_MS.map((ms) => `${ms}ms`) },
  },
  credentials: { secret: `whsec_${'A'.repeat(32)}`, headers: {} },
});

/** Does what the API would, through the real store, and writes what was acknowledged into the ledger. */
export function createOperator({ world, postgres, ledger, webhookStore }) {
  const db = postgres.direct;
  const publisher = new Publisher(db, new ConfigCache(db, webhookStore), { metrics: { noteAccepted() {} } });
  let published = 0;

  async function change(webhook, changes) {
    const settings = { ...webhook.history.at(-1)?.settings, ...changes };
    await changeWebhooks(db, (tx) => webhookStore.save(tx, stored(webhook, settings)));
    world.note('webhook changes', `${webhook.id} ${JSON.stringify(settings)}`);
    webhook.history.push({ at: Date.now(), settings });
  }

  return {
    change,

    addWebhook({ mood, timeout, ...limits }) {
      const id = `wh${ledger.webhooks.length}`;
      const url = `https://${id}.test/`;
      const webhook = { id, url, mood, timeout, history: [], deliveries: new Map(), requests: [] };
      ledger.webhooks.push(webhook);
      return change(webhook, { status: 'ACTIVE', ...limits });
    },

    /** Each event is `to` a webhook's id, or 'all'. */
    async publish(events) {
      const drafts = events.map(({ to, orderingKey, deliverAt }) => {
        const parsed = { n: ++published, text: 'confidential' };
        const data = JSON.stringify(parsed);
        return { type: `to.${to}`, tenant: TENANT, attributes: {}, orderingKey, deliverAt, parsed, data };
      });
      const receipts = await publisher.publish({ drafts, isBatch: true });
      receipts.forEach(({ deliveries }, index) => {
        const { orderingKey, deliverAt, parsed } = drafts[index];
        for (const { id, webhookId } of deliveries) {
          const delivery = { id, webhookId, orderingKey, deliverAt, requests: [], resends: [], cancels: [] };
          world.note('accepted', `${webhookId} ${id} ${orderingKey}`);
          ledger.deliveries.push(delivery);
          ledger.webhooks.find((each) => each.id === webhookId).deliveries.set(parsed.n, delivery);
        }
      });
    },

    resend: (delivery) =>
      db.transaction(async (tx) => {
        const [{ finishedAt }] = await tx.query('select finished_at from delivery_states where id = $1', [
          delivery.id,
        ]);
        if ((await resendDeliveries(tx, [delivery])).length === 0) return;
        delivery.firstEndedAt ??= finishedAt;
        delivery.resends.push(world.note('resend', delivery.id));
      }),

    async cancel(delivery) {
      const changed = await db.transaction((tx) => cancelDeliveries(tx, [delivery]));
      if (changed.length > 0) delivery.cancels.push(world.note('cancel', delivery.id));
    },
  };
}
