import { randomUUID } from 'node:crypto';
import { sumOf } from '../../src/core/collections.js';
import { passGate } from '../../src/dispatch/gate-pass.js';
import { recordAttempts } from '../../src/store/attempts.js';
import { giveBack, sweepExpiredClaims } from '../../src/store/claims.js';
import { cancelDelivery, resendDeliveries } from '../../src/store/delivery-changes.js';
import { insertEvents } from '../../src/store/events.js';
import { releaseHeld } from '../../src/store/webhooks.js';
import { checkIn } from '../../src/store/workflow-links.js';

const FAR_AHEAD = new Date('2100-01-01');
const BUDGET = {
  requests: 4096,
  workflows: 32,
  workerSlots: 900,
  promptStarts: 100,
  groupSize: 1000,
  stalled: 15,
  ramp: 96,
  reserved: 0,
  largeBytes: 1e8,
};
const QUICK_REPLIES = { historyOf: () => ({ servedAgoMs: Infinity, typicalReplyMs: 130, silent: false }) };

/**
 * The real gate and store with no worker: the test plays the API, the workflows and the subscribers. `out` is its
 * own account of what has been let through and has not ended, and `slots` of when each request was to be sent.
 */
export async function createWorld(db, webhooks) {
  await db.query(
    `with a as (delete from deliveries), b as (delete from releases), c as (delete from claims),
       d as (delete from webhook_pacing) delete from webhooks`,
  );
  await db.query(`insert into tenants (id) values ('shop') on conflict do nothing`);
  for (const { id, maxConcurrency, rateLimit } of webhooks) {
    await db.query(
      `insert into webhooks (id, tenant, profile, url, status, events, include_descendants, max_concurrency,
         rate_limit, digest_emails, options, credentials, created_at)
       values ($1, 'shop', 'standard', '', 'ACTIVE', '{*}', false, $2, $3, '{}', '{}', '', now())`,
      [id, maxConcurrency, rateLimit],
    );
  }
  const out = new Set();
  const slots = [];

  return {
    out,
    slots,
    rows: () => db.query('select * from deliveries order by seq'),

    /** The most requests that the webhook's claims may have open at once. */
    lanesOf(webhookId) {
      const own = [...out].filter((each) => each.webhookId === webhookId);
      const claims = [...new Map(own.map(({ claimId, lanes }) => [claimId, lanes]))];
      return sumOf(claims, ([id, lanes]) =>
        Math.min(lanes, own.filter(({ claimId }) => claimId === id).length),
      );
    },

    publish(webhookId, drafts) {
      const createdAt = new Date();
      const events = drafts.map(({ key = null, later }) => ({
        ...{ id: randomUUID(), type: 'order.paid', tenant: 'shop', data: '{}', attributes: {}, createdAt },
        orderingKey: key,
        deliverAt: later ? FAR_AHEAD : null,
      }));
      const webhook = { id: webhookId, tenant: 'shop' };
      const deliveries = events.map((event) => ({
        id: event.id,
        event,
        webhook,
        trigger: 'initial',
        createdAt,
      }));
      return insertEvents(db, events, deliveries);
    },

    async pass(budget = {}) {
      const [[{ at }], pass] = await db.transaction((tx) =>
        Promise.all([
          tx.query(`select date_part('epoch', now()) * 1000 as at`),
          passGate(tx, { ...BUDGET, ...budget }, QUICK_REPLIES),
        ]),
      );
      const granted = pass.claims.flatMap(({ id: claimId, grants }) =>
        grants.map(({ candidate, lanes, sendInMs }) => ({ ...candidate, claimId, lanes, at: at + sendInMs })),
      );
      for (const each of granted) out.add(each);
      slots.push(...granted);
      return { ...pass, granted };
    },

    finish(sent, status) {
      out.delete(sent);
      const error = status === 'SUCCEEDED' ? null : { code: 'http_status', message: '500' };
      const attempt = {
        id: randomUUID(),
        trigger: 'initial',
        startedAt: new Date(),
        durationMs: 1,
        error,
        requestHeaders: {},
      };
      const record = {
        deliveryId: sent.id,
        claimId: sent.claimId,
        attempt,
        status,
        nextAttemptAt: FAR_AHEAD,
      };
      return db.transaction((tx) => recordAttempts(tx, [record]));
    },

    giveBack(sent) {
      out.delete(sent);
      return giveBack(db, sent.claimId, [sent.id]);
    },

    async expire({ claimId }) {
      for (const each of out) if (each.claimId === claimId) out.delete(each);
      await db.query(`update claims set expires_at = '2000-01-01' where id = $1`, [claimId]);
      await sweepExpiredClaims(db, new Date('2001-01-01'));
    },

    fireTimer: ({ id }) => checkIn(db, id, FAR_AHEAD),
    resend: ({ id }) => resendDeliveries(db, [id]),
    recover: ({ id }) => resendDeliveries(db, [id], 'recovery'),
    cancel: ({ id }) => cancelDelivery(db, id),
    pause: (id) => db.query(`update webhooks set status = 'PAUSED' where id = $1`, [id]),
    activate: (id) =>
      db.transaction(async (tx) => {
        await tx.query(`update webhooks set status = 'ACTIVE' where id = $1`, [id]);
        await releaseHeld(tx, id);
      }),
  };
}
