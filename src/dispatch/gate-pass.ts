import { randomUUID } from 'node:crypto';
import { groupBy, sumOf } from '../core/collections.js';
import {
  admit,
  type Budget,
  type Grant,
  type Line,
  linesToRead,
  recheckInMs,
  type WaitingWebhook,
} from '../core/gate.js';
import type { Queryable } from '../store/database.js';
import { cancelSomeOfWebhook } from '../store/delivery-changes.js';
import * as gate from '../store/gate.js';
import type { Workload } from './workload.js';

export interface Claim {
  id: string;
  isGroup: boolean;
  grants: Grant<gate.QueuedDelivery>[];
}

export interface Pass {
  claims: Claim[];
  /** The webhooks that may still have deliveries in the queue. */
  waiting: Set<string>;
  nextInMs: number;
  stalledGrants: number;
  rampLanes: number;
}

/** One turn of the gate, in the caller's transaction. `budget.requests` is the most in flight in all. */
export async function passGate(
  tx: Queryable,
  budget: Budget,
  workload: Pick<Workload, 'historyOf'>,
): Promise<Pass> {
  let [, hasTurns, lines, inFlight] = await Promise.all([
    gate.lockGate(tx),
    gate.hasTurnsToSettle(tx),
    gate.readWaitingLines(tx),
    gate.readInFlight(tx),
  ]);
  if (hasTurns) {
    [, , lines, hasTurns] = await Promise.all([
      gate.applyReleases(tx),
      gate.settleTurns(tx),
      gate.readWaitingLines(tx),
      gate.hasTurnsToSettle(tx),
    ]);
  }
  const hasChores = (await setAsideInactive(tx, lines)) || hasTurns;

  const now = performance.now();
  const webhooks: WaitingWebhook[] = [];
  for (const [id, own] of groupBy(lines, (line) => line.id)) {
    const [first] = own;
    if (!first || first.status === 'DELETED') continue;
    const { maxConcurrency, rateLimit, slotInMs, stalled, status } = first;
    const { servedAgoMs, typicalReplyMs, silent } = workload.historyOf(id, now);
    // Field by field, since spreading is slow enough to show with thousands of webhooks.
    webhooks.push({
      id,
      lines: own,
      active: status === 'ACTIVE',
      inFlight: inFlight.get(id) ?? 0,
      maxConcurrency,
      rateLimit,
      slotInMs,
      stalled,
      silent,
      servedAgoMs,
      typicalReplyMs,
    });
  }
  const left = { ...budget, requests: budget.requests - sumOf([...inFlight.values()], (count) => count) };
  const wanted = linesToRead(webhooks, left);
  const candidates = wanted.length > 0 ? await gate.readCandidates(tx, wanted) : [];
  const { singles, group, slots, ...spent } = admit(
    webhooks,
    groupBy(candidates, ({ webhookId }) => webhookId),
    left,
  );

  const planned = [...singles.map((grant) => [grant]), ...(group.length > 0 ? [group] : [])].map(
    (grants): Claim => ({ id: randomUUID(), isGroup: grants.length > 1, grants }),
  );
  const claims = planned.length > 0 ? await claim(tx, planned, slots) : [];
  const waiting = stillWaiting(lines, wanted, candidates, claims);
  const goOn =
    hasChores ||
    claims.some(({ grants }) => grants.some(({ candidate }) => waiting.has(candidate.webhookId)));
  const recheck = waiting.size > 0 ? recheckInMs(webhooks, left) : Infinity;
  return { claims, waiting, ...spent, nextInMs: goOn ? 0 : recheck };
}

/** Takes the deliveries of paused, failed and deleted webhooks out of the queue. Says whether there were any. */
async function setAsideInactive(tx: Queryable, lines: gate.WaitingLine[]): Promise<boolean> {
  const toHold = lines.filter(
    ({ status, forced }) => !forced && (status === 'PAUSED' || status === 'FAILED'),
  );
  const deleted = lines.find(({ status }) => status === 'DELETED');
  if (toHold.length > 0) await gate.holdSome(tx, [...new Set(toHold.map(({ id }) => id))]);
  if (deleted) await cancelSomeOfWebhook(tx, deleted.id, 'queued');
  return toHold.length > 0 || deleted !== undefined;
}

/** Drops what was cancelled between reading and claiming. */
async function claim(tx: Queryable, planned: Claim[], slots: Map<string, number>): Promise<Claim[]> {
  const [claimed] = await Promise.all([gate.writeClaims(tx, planned), gate.writeSlots(tx, slots)]);
  return planned
    .map((each) => ({ ...each, grants: each.grants.filter(({ candidate }) => claimed.has(candidate.id)) }))
    .filter(({ grants }) => grants.length > 0);
}

/** A line is known to be empty only if it gave less than was asked of it, and all of that was claimed. */
function stillWaiting(
  lines: gate.WaitingLine[],
  wanted: ReturnType<typeof linesToRead>,
  read: gate.QueuedDelivery[],
  claims: Claim[],
) {
  const nameOf = (webhookId: string, { forced, solo }: Line) => `${webhookId} ${forced} ${solo}`;
  const claimed = new Set(claims.flatMap(({ grants }) => grants.map(({ candidate }) => candidate)));
  const byLine = groupBy(read, (delivery) => nameOf(delivery.webhookId, delivery));
  const emptied = wanted.filter((line) => {
    const own = byLine.get(nameOf(line.webhookId, line)) ?? [];
    return own.length < line.count && own.every((delivery) => claimed.has(delivery));
  });
  const names = new Set(emptied.map((line) => nameOf(line.webhookId, line)));
  return new Set(lines.filter((line) => !names.has(nameOf(line.id, line))).map(({ id }) => id));
}
