import { randomUUID } from 'node:crypto';
import { groupBy, sumOf } from '../core/collections.js';
import {
  admit,
  type Budget,
  countsToRead,
  freeSlots,
  pacingWaitMs,
  type WaitingWebhook,
} from '../core/gate.js';
import type { Queryable } from '../store/postgres/database.js';
import { closeClaims } from '../store/queue/claims.js';
import { cancelSomeOfWebhook } from '../store/queue/delivery-changes.js';
import * as gate from '../store/queue/gate.js';
import type { Wait } from './agenda.js';
import type { Workload } from './workload.js';

/** Webhooks that are not answering divide this part of all requests, since those that hang time out together. */
const UNANSWERED_SHARE = 1 / 8;

export interface PassInput {
  queues: Map<string, gate.QueueHead[]>;
  /** Its `requests` is the most in flight in all. */
  budget: Budget;
  workload: Workload;
  offered: ReadonlyMap<string, unknown>;
  openBurst?: { id: string; room: number };
}

/** One turn of the gate. It gives the claims, the queues that may not be empty, and what each webhook waits for. */
export async function passGate(tx: Queryable, input: PassInput) {
  const { webhooks, statuses, requests } = await readWebhooks(tx, input);
  const budget = { ...input.budget, requests };
  const { open, unfinished } = await setAsideInactive(tx, [...input.queues.values()].flat(), statuses);

  const counts = countsToRead(webhooks, budget);
  const wanted = open.map((head) => ({ ...head, count: counts.get(head.webhookId) ?? 0 }));
  const read = counts.size > 0 ? await gate.readCandidates(tx, wanted) : [];
  for (const delivery of read) delivery.offered = input.offered.has(delivery.id);
  const byWebhook = groupBy(read, ({ webhookId }) => webhookId);
  const candidates = new Map([...byWebhook].map(([id, own]) => [id, own.slice(0, counts.get(id))]));
  const planned = await plan(tx, webhooks, candidates, { ...input, budget });

  const granted = new Set(planned.flatMap(({ grants }) => grants.map(({ candidate }) => candidate)));
  const served = new Set([...granted].map(({ webhookId }) => webhookId));
  const paced = webhooks.filter(({ id, rateLimit }) => rateLimit && served.has(id));
  const [claims] = await Promise.all([gate.writeClaims(tx, planned), gate.writeSendTimes(tx, paced)]);

  const heads = wanted.flatMap(({ webhookId, queue, seq, count }) => {
    const own = byWebhook.get(webhookId)?.filter((delivery) => delivery.queue === queue) ?? [];
    const left = own.find((delivery) => !granted.has(delivery));
    if (!left && own.length < count) return [];
    return [{ webhookId, queue, seq: (left ?? own.at(-1))?.seq ?? seq }];
  });
  const waits = new Map<string, Wait>();
  for (const webhook of webhooks) {
    const wasRefused = candidates.has(webhook.id) && !served.has(webhook.id);
    const needsSlot = wasRefused || freeSlots(webhook, requests) === 0;
    waits.set(webhook.id, pacingWaitMs(webhook) || (needsSlot ? 'slot' : 0));
  }
  for (const { webhookId } of unfinished) waits.set(webhookId, 0);
  return { claims, waits, heads: groupBy([...heads, ...unfinished], (head) => head.webhookId) };
}

async function readWebhooks(tx: Queryable, { queues, budget, workload }: PassInput) {
  const here = [...workload.taken.values()].flatMap((parts) => [...parts.values()]);
  const [, , limits, elsewhere] = await Promise.all([
    gate.lockGate(tx),
    closeClaims(tx, workload.finished.splice(0)),
    gate.readLimits(tx, [...queues.keys()]),
    gate.readSlotsInUse(tx, [...workload.taken.keys()]),
  ]);
  const inUse = groupBy([...here, ...elsewhere], ({ webhookId }) => webhookId);
  const busy = new Set([...inUse.keys(), ...queues.keys()]);
  const unanswered = [...busy].filter((id) => workload.replyMs.peek(id) === undefined);
  const share = Math.ceil((budget.requests * UNANSWERED_SHARE) / unanswered.length);
  const webhooks = limits.map(({ id, maxConcurrency, rateLimit, sendInMs }): WaitingWebhook => {
    const replyMs = workload.replyMs.peek(id);
    const inFlight = sumOf(inUse.get(id) ?? [], ({ slots }) => slots);
    if (replyMs === undefined) maxConcurrency = Math.min(maxConcurrency, share);
    return { id, maxConcurrency, rateLimit, sendInMs, inFlight, replyMs };
  });
  const requests = budget.requests - sumOf([...here, ...elsewhere], ({ slots }) => slots);
  return { webhooks, requests, statuses: new Map(limits.map(({ id, status }) => [id, status])) };
}

/** Holds a page of what paused and failed webhooks have queued, and cancels a page for each deleted one. */
async function setAsideInactive(tx: Queryable, heads: gate.QueueHead[], statuses: Map<string, string>) {
  const fates = groupBy(heads, (head) => {
    const status = statuses.get(head.webhookId) ?? 'DELETED';
    return status === 'DELETED' ? 'cancel' : status === 'ACTIVE' || gate.isForced(head) ? 'send' : 'hold';
  });
  const toHold = fates.get('hold') ?? [];
  const unfinished = toHold.length > 0 && (await gate.holdSome(tx, toHold)) > 0 ? toHold : [];
  for (const head of fates.get('cancel') ?? [])
    if ((await cancelSomeOfWebhook(tx, head.webhookId, 'queued')) > 0) unfinished.push(head);
  return { open: fates.get('send') ?? [], unfinished };
}

/** Each gets its own workflow if there are enough for all that wait, those blocked behind their keys included. */
async function plan(
  tx: Queryable,
  webhooks: WaitingWebhook[],
  candidates: Map<string, gate.QueuedDelivery[]>,
  { budget, openBurst }: PassInput,
): Promise<gate.Claim[]> {
  const due = [...candidates.values()].flat().filter(({ offered }) => !offered);
  const keyed = due.filter(({ orderingKey }) => orderingKey !== null);
  let left = budget.workflows - due.length;
  if (left >= 0 && keyed.length > 0) left -= await gate.countBlockedBy(tx, keyed, left + 1);
  const { singles, burst } = admit(webhooks, candidates, budget, budget.burstSize > 0 && left < 0);
  const claims = singles.map((grant): gate.Claim => ({ id: randomUUID(), burstId: null, grants: [grant] }));
  const id = randomUUID();
  const burstId = openBurst && burst.length <= openBurst.room ? openBurst.id : id;
  return burst.length > 0 ? [...claims, { id, burstId, grants: burst }] : claims;
}
