import { randomUUID } from 'node:crypto';
import { sumOf } from '../../src/core/collections.js';
import { Agenda } from '../../src/dispatch/agenda.js';
import { passGate } from '../../src/dispatch/gate-pass.js';
import { Workload } from '../../src/dispatch/workload.js';
import { releaseHeld } from '../../src/store/config/webhooks.js';
import { recordAttempts } from '../../src/store/history/attempts.js';
import { insertEvents } from '../../src/store/history/events.js';
import { giveBack, sweepExpiredClaims, takeNextInKeys } from '../../src/store/queue/claims.js';
import { cancelDeliveries, resendDeliveries } from '../../src/store/queue/delivery-changes.js';
import { readQueueHeads } from '../../src/store/queue/gate.js';
import { releaseWaiting } from '../../src/store/queue/releases.js';
import { queueDue } from '../../src/store/queue/timers.js';
import { checkIn } from '../../src/store/queue/workflow-links.js';

const FAR_AHEAD = new Date('2100-01-01');
const BUDGET = { requests: 4096, workflows: 100, burstSize: 1000, largeBytes: 1e8 };

/**
 * The real gate and store with no worker: the test plays the API, the workflows and the subscribers. `out` is its
 * own account of what has been let through and has not ended, and `slots` of when each request was to be sent.
 */
export async function createWorld(db, webhooks, { replyMs } = { replyMs: 130 }) {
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
  const expired = new Set();
  const slots = [];
  const agenda = new Agenda(() => {});
  const workload = Object.assign(new Workload(), { replyMs: { peek: () => replyMs } });

  return {
    out,
    slots,
    agenda,
    rows: () => db.query('select * from deliveries order by seq'),

    /** The most requests that the webhook's claims may have open at once. */
    slotsOf(webhookId) {
      const own = [...out].filter((each) => each.webhookId === webhookId);
      const claims = [...new Map(own.map(({ claimId, slots }) => [claimId, slots]))];
      return sumOf(claims, ([id, slots]) =>
        Math.min(slots, own.filter(({ claimId }) => claimId === id).length),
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

    /** Without `survey`, the gate knows only what has been put on the agenda. */
    async pass(budget = {}, { survey = true } = {}) {
      const released = await releaseWaiting(db);
      if (survey) for (const head of await readQueueHeads(db)) agenda.add(head);
      agenda.wakeAll();
      const input = {
        queues: agenda.take(1000),
        budget: { ...BUDGET, ...budget },
        workload,
        offered: new Map(),
      };
      const [[{ at }], pass] = await db.transaction((tx) =>
        Promise.all([tx.query(`select date_part('epoch', now()) * 1000 as at`), passGate(tx, input)]),
      );
      for (const id of input.queues.keys()) agenda.putBack(id, pass.heads.get(id) ?? [], 0);
      const granted = pass.claims.flatMap(({ id: claimId, burstId, grants }) =>
        grants.map(({ candidate, slots, sendInMs }) => ({
          ...candidate,
          claimId,
          burstId,
          slots,
          at: at + sendInMs,
        })),
      );
      for (const each of granted) out.add(each);
      slots.push(...granted);
      return { ...pass, granted, isAtRest: !released && pass.heads.size === 0 };
    },

    /** In a burst, the slot goes on to its key's next delivery. */
    async finish(sent, status) {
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
      const record = { job: sent, attempt, outcome: { status, delayMs: FAR_AHEAD - Date.now() - 60_000 } };
      const [next] = await db.transaction(async (tx) => {
        const recorded = await recordAttempts(tx, [record]);
        return takeNextInKeys(tx, recorded.length > 0 && sent.burstId && sent.orderingKey ? [sent] : []);
      });
      if (next && !expired.has(next.claimId)) out.add(next);
    },

    giveBack(sent) {
      out.delete(sent);
      return giveBack(db, sent.claimId, [sent.id]);
    },

    async expire({ claimId }) {
      for (const each of out) if (each.claimId === claimId) out.delete(each);
      // In one transaction, since a finish that comes between the two would renew the claim.
      await db.transaction(async (tx) => {
        await tx.query(`update claims set expires_at = '2000-01-01' where id = $1`, [claimId]);
        await sweepExpiredClaims(tx, new Date('2001-01-01'));
      });
      expired.add(claimId);
      for (const each of out) if (each.claimId === claimId) out.delete(each);
    },

    fireTimer: ({ id }) => checkIn(db, id, FAR_AHEAD),
    fireSharedTimer: () => queueDue(db, 'shared', FAR_AHEAD),
    resend: ({ id }) => resendDeliveries(db, [id]),
    recover: ({ id }) => resendDeliveries(db, [id], 'recovery'),
    cancel: ({ id }) => cancelDeliveries(db, [id]),
    pause: (id) => db.query(`update webhooks set status = 'PAUSED' where id = $1`, [id]),
    activate: (id) =>
      db.transaction(async (tx) => {
        await tx.query(`update webhooks set status = 'ACTIVE' where id = $1`, [id]);
        await releaseHeld(tx, id);
      }),
  };
}
