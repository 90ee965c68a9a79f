import { randomUUID } from 'node:crypto';
import { groupBy, sumOf } from '../core/collections.js';
import { isForced } from '../core/delivery.js';
import { admit, type Budget, inOrderOfService, largeBytesOf, slotsForBursts } from '../core/gate.js';
import type { Transaction } from '../store/postgres/database.js';
import type { QueueHead } from '../store/postgres/watch.js';
import { lockWebhooks, PAGE, saveMoves } from '../store/queue/entries.js';
import * as gate from '../store/queue/gate.js';
import { type Entry, Moves } from '../store/queue/moves.js';
import type { Wait } from './agenda.js';
import type { Courier } from './courier.js';
import { needsRenewal, takeJobs } from './job.js';
import type { Parts } from './parts.js';

/** Webhooks that are not answering divide this part of all requests, since those that hang time out together. */
const UNANSWERED_SHARE = 1 / 8;
const LARGE_BYTES_IN_HAND = 64 * 1024 * 1024;
/** One more than a webhook has by default, so that a pass which fills them sees that more wait. */
const USUAL_SLOTS = 65;

export interface PassInput {
  queues: Map<string, QueueHead[]>;
  courier: Courier;
  /** The deliveries whose own workflows wait for this pass. */
  asking: ReadonlyMap<string, unknown>;
  burst: { id: string; room: number } | undefined;
}

/** One turn of the gate. It leases what may go now, and gives each webhook's slots, queues and wait after that. */
export async function passGate(tx: Transaction, parts: Parts, input: PassInput) {
  const askedAt = performance.now();
  const { loads, budget } = await readWebhooks(tx, parts, input);
  const [now, moves, leaseId] = [parts.now(), new Moves(), randomUUID()];
  const webhooks = new Map<string, { slots: number; heads: QueueHead[]; wait: Wait }>();
  const paced = new Set<gate.WebhookLimits>();
  let needsWorkflow = false;

  for (const webhook of loads) {
    let wait: Wait = 0;
    for (const candidate of inOrderOfService(webhook.queues.map(({ read }) => read))) {
      if (webhook.status === 'DELETED' && moves.make('cancel', candidate, new Date(now))) continue;
      const verdict = admit(candidate, input.asking.has(candidate.id), webhook, budget, now);
      if (verdict.route === 'block') {
        moves.make('block', candidate);
        continue;
      }
      if (verdict.route === 'wait') {
        if (verdict.for === 'workflow') needsWorkflow = true;
        else wait = verdict.for;
        break;
      }
      const burstId = (verdict.route === 'burst' && input.burst?.id) || null;
      const lease = { workerId: parts.workerId, leaseId, burstId, sendAt: verdict.sendAt };
      moves.make(verdict.route === 'reserve' ? 'reserve' : 'send', candidate, lease);
      if (webhook.rateLimit) paced.add(webhook);
    }
    const heads = webhook.queues.flatMap(nextHead);
    // What holds up one queue need not hold up the unread part of another.
    if (heads.some(({ state }) => state !== 'ready')) wait = 0;
    webhooks.set(webhook.id, { slots: slotsForBursts(webhook), heads, wait });
  }

  const moved = groupBy<Entry, string>(moves.stored.keys(), ({ state }) => state);
  const taking = takeJobs(tx, moved.get('sending') ?? [], askedAt, parts.now);
  const [jobs] = await tx.commitWith(
    Promise.all([taking, saveMoves(tx, moves), gate.savePacing(tx, [...paced])]),
  );
  return { jobs, reserved: moved.get('reserved') ?? [], moved: moves.stored.size, webhooks, needsWorkflow };
}

/** Where a queue starts after the pass, unless that has emptied it. */
function nextHead({ read, count }: { read: gate.Candidate[]; count: number }): Entry[] {
  const left = read.find(({ state }) => state === 'ready') ?? read[count - 1];
  return left ? [left] : [];
}

/** Under their locks. Losing a lease in a crash loses nothing, so the commit is not flushed. */
async function readWebhooks(tx: Transaction, { workerId, allowance, config }: Parts, input: PassInput) {
  const { lanes } = input.courier;
  const [ids, inHand] = [[...input.queues.keys()], [...input.courier.inHand]];
  const held = groupBy(inHand, ({ entry }) => entry.webhookId);
  const aheadOf = (id: string) => Math.floor(lanes.recentAnswers(id));
  const asked = [...input.queues.values()].flat().map(({ webhookId, trigger, seq }) => {
    const room = USUAL_SLOTS + aheadOf(webhookId) - (held.get(webhookId)?.length ?? 0);
    // Reading past what light traffic could be tells a backlog from a handful.
    const count = Math.min(Math.ceil(PAGE / ids.length), Math.max(allowance.atOnce + 1, room));
    return { webhookId, trigger, seq, count, read: [] as gate.Candidate[] };
  });
  const [, limits, leases, candidates] = await Promise.all([
    lockWebhooks(tx, ids, { flush: false }),
    gate.readLimits(tx, ids),
    gate.readLeases(tx, ids, workerId),
    gate.readCandidates(tx, asked),
  ]);
  if (limits[0]) config.sync(limits[0].configVersion);
  for (const candidate of candidates) asked[candidate.place - 1]?.read.push(candidate);

  const queuesOf = groupBy(asked, (each) => each.webhookId);
  const leasesOf = groupBy(leases, (each) => each.webhookId);
  const unanswered = new Set([...held.keys(), ...ids].filter((id) => !lanes.isAnswering(id)));
  const unansweredSlots = Math.ceil((allowance.maxInFlight * UNANSWERED_SHARE) / unanswered.size);
  const loads = limits.map((webhook) => {
    const { id, status, maxConcurrency } = webhook;
    const { count = 0, inOwnBursts = 0, keys } = leasesOf.get(id)?.[0] ?? {};
    // After an outage, requests that are still open have leases that are yet to be renewed.
    const leased = Math.max(count, held.get(id)?.filter(needsRenewal).length ?? 0);
    const slots = unanswered.has(id) ? Math.min(maxConcurrency, unansweredSlots) : maxConcurrency;
    // What a paused or failed webhook holds stays where it is, and is forgotten until the webhook changes.
    const holds = status === 'PAUSED' || status === 'FAILED';
    const queues = queuesOf.get(id)?.filter((queue) => !holds || isForced(queue)) ?? [];
    return { ...webhook, slots, ahead: aheadOf(id), leased, inOwnBursts, keysInUse: new Set(keys), queues };
  });
  const due = sumOf(loads, ({ queues }) => sumOf(queues, ({ read }) => read.length));
  const starting = sumOf(leases, ({ ownReserved }) => ownReserved);
  const budget: Budget = {
    requests: allowance.maxInFlight - sumOf(leases, ({ count }) => count),
    largeBytes: LARGE_BYTES_IN_HAND - sumOf(inHand, ({ entry }) => largeBytesOf(entry.dataBytes)),
    burstRoom: input.burst?.room ?? 0,
    ...allowance.forPass(due, starting, inHand.filter(({ entry }) => !entry.burstId).length),
  };
  return { loads, budget };
}
