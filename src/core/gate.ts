import { sumOf } from './collections.js';

/** A paced delivery is let through this far ahead of its slot, so that starting its workflow costs no time. */
export const PACING_HORIZON_MS = 300;
/** A lane in a group is given about this much work, judging by the webhook's recent replies. */
const LANE_WORK_MS = 400;
const MAX_LANE_DEPTH = 32;
/** How long a fast webhook with a backlog waits for enough free lanes to make a group worth its workflow. */
const FILL_WAIT_MS = 150;

/** A webhook's queue is up to four lines, so that no kind of delivery stands in another's way. */
export interface Line {
  /** Resends, recoveries and tests go out whatever the webhook's status. */
  forced: boolean;
  /** Must travel in its own workflow. */
  solo: boolean;
}

export interface Candidate extends Line {
  id: string;
  dataBytes: number;
}

export interface WaitingWebhook {
  id: string;
  active: boolean;
  lines: Line[];
  maxConcurrency: number;
  inFlight: number;
  rateLimit: number | null;
  /** Until its rate limit allows the next request; zero or more. */
  slotInMs: number;
  /** Its latest attempts timed out. */
  stalled: boolean;
  /** It has not answered lately, so it may be about to hang. */
  silent: boolean;
  servedAgoMs: number;
  typicalReplyMs: number | undefined;
}

/** What this process can take on now. */
export interface Budget {
  /** Requests that may still be opened across all webhooks. */
  requests: number;
  /** Delivery workflows that may be started or woken. */
  workflows: number;
  /** Workflows that may still be sending at once. Each holds a worker's slot until its subscriber answers. */
  workerSlots: number;
  /** With more first attempts due than this, they are grouped. Infinity turns grouping off. */
  promptStarts: number;
  groupSize: number;
  /** Shared by all stalled webhooks. */
  stalled: number;
  /** Lanes past their first that silent webhooks may open. Requests that start together time out together. */
  ramp: number;
  /** The part of `requests` that is kept from silent webhooks. */
  reserved: number;
  largeBytes: number;
}

export interface Grant<C> {
  candidate: C;
  sendInMs: number;
  /** How many of its webhook's deliveries in the same claim may be in flight at once. */
  lanes: number;
}

export interface Admission<C> {
  singles: Grant<C>[];
  group: Grant<C>[];
  /** The new `slotInMs` of each paced webhook that was served. */
  slots: Map<string, number>;
  stalledGrants: number;
  rampLanes: number;
}

/** Small payloads are bounded by their number alone, and count as nothing. */
export const largeBytesOf = (bytes: number) => (bytes > 16 * 1024 ? bytes : 0);

const intervalOf = ({ rateLimit }: WaitingWebhook) => (rateLimit ? 1000 / rateLimit : 0);

function depthOf({ typicalReplyMs, stalled }: WaitingWebhook): number {
  if (typicalReplyMs === undefined || stalled) return 1;
  return Math.max(1, Math.min(MAX_LANE_DEPTH, Math.floor(LANE_WORK_MS / typicalReplyMs)));
}

/** No webhook holds more than what is left for the rest, and each may always have one request. */
const lanesWithin = (webhook: WaitingWebhook, requests: number) =>
  Math.max(0, Math.min(webhook.maxConcurrency, Math.max(1, requests)) - webhook.inFlight);

const firstLaneOf = ({ inFlight }: WaitingWebhook) => (inFlight === 0 ? 1 : 0);

function freeLanes(webhook: WaitingWebhook, { requests, ramp, reserved }: Budget): number {
  if (!webhook.silent) return lanesWithin(webhook, requests);
  return Math.min(lanesWithin(webhook, requests - reserved), firstLaneOf(webhook) + ramp);
}

const lanesAlone = (webhook: WaitingWebhook, budget: Budget) =>
  Math.min(freeLanes(webhook, budget), lanesWithin(webhook, budget.workerSlots));

function slotsAhead(webhook: WaitingWebhook): number {
  if (!webhook.rateLimit) return Infinity;
  return Math.max(0, Math.floor((PACING_HORIZON_MS - webhook.slotInMs) / intervalOf(webhook)) + 1);
}

const mayGo = (webhook: WaitingWebhook, line: Line) => webhook.active || line.forced;
const longestWaitingFirst = (a: WaitingWebhook, b: WaitingWebhook) =>
  a.servedAgoMs === b.servedAgoMs ? 0 : b.servedAgoMs - a.servedAgoMs;

/** Gives each an equal part of `total`, and what one does not want to the others. Ties favour the first. */
function shareOut(wants: number[], total: number): number[] {
  const served = wants.map((want, index) => ({ want, index })).filter(({ want }) => want > 0);
  const queue = served.slice(0, total).sort((a, b) => a.want - b.want);
  const shares = wants.map(() => 0);
  let left = total;
  queue.forEach(({ want, index }, position) => {
    const share = Math.min(want, Math.floor(left / (queue.length - position)));
    shares[index] = share;
    left -= share;
  });
  return shares;
}

/** How many deliveries to read from the head of each line, for `admit` to choose from. */
export function linesToRead(webhooks: WaitingWebhook[], budget: Budget) {
  const grouping = budget.promptStarts !== Infinity;
  // Reading for more stalled webhooks than can be served would take the share of those that can.
  let stalledLeft = budget.stalled;
  const lines = webhooks.toSorted(longestWaitingFirst).flatMap((webhook) => {
    const lanes = freeLanes(webhook, budget);
    const most = Math.min(slotsAhead(webhook), webhook.stalled ? stalledLeft : Infinity);
    // A paced webhook is served half a horizon's worth at a time, not slot by slot.
    if (lanes === 0 || most === 0 || webhook.slotInMs > PACING_HORIZON_MS / 2) return [];
    return webhook.lines
      .filter((line) => mayGo(webhook, line))
      .map((line) => {
        const alone = line.solo || !grouping;
        // Reading past `promptStarts` tells a backlog from a handful.
        const backlog = Math.max(lanes * depthOf(webhook), budget.promptStarts + 1);
        const want = Math.min(alone ? lanesAlone(webhook, budget) : backlog, most);
        if (webhook.stalled && want > 0) stalledLeft = Math.max(0, stalledLeft - 1);
        return { webhookId: webhook.id, forced: line.forced, solo: line.solo, alone, want };
      });
  });
  return [true, false].flatMap((alone) => {
    const kind = lines.filter((line) => line.alone === alone);
    const total = alone ? budget.workflows : Math.max(budget.groupSize, budget.workflows);
    const shares = shareOut(
      kind.map(({ want }) => want),
      total,
    );
    return kind
      .map(({ webhookId, forced, solo }, index) => ({ webhookId, forced, solo, count: shares[index] ?? 0 }))
      .filter(({ count }) => count > 0);
  });
}

/** When a webhook that is held back by time alone should be looked at again. */
export function recheckInMs(webhooks: WaitingWebhook[], budget: Budget): number {
  const inTime = { ...budget, ramp: Infinity };
  let soonest = Infinity;
  for (const webhook of webhooks) {
    if (freeLanes(webhook, inTime) === 0) continue;
    if (!webhook.lines.some((line) => mayGo(webhook, line))) continue;
    const paced = webhook.slotInMs - PACING_HORIZON_MS / 2;
    soonest = Math.min(soonest, webhook.rateLimit ? Math.max(paced, 20) : FILL_WAIT_MS);
  }
  return soonest;
}

/**
 * The one place that answers "may this go now?" for status, concurrency, rate and fairness. Order within a key
 * is settled before a delivery joins a line. Each webhook's candidates come in the order to be served.
 */
export function admit<C extends Candidate>(
  webhooks: WaitingWebhook[],
  candidates: Map<string, C[]>,
  budget: Budget,
): Admission<C> {
  const left = { ...budget };
  const admission: Admission<C> = {
    singles: [],
    group: [],
    slots: new Map(),
    stalledGrants: 0,
    rampLanes: 0,
  };
  const turns = webhooks.toSorted(longestWaitingFirst).flatMap((webhook) => {
    const waiting = candidates.get(webhook.id)?.filter((candidate) => mayGo(webhook, candidate));
    return waiting?.length ? [{ webhook: { ...webhook }, waiting }] : [];
  });
  const groupable = sumOf(turns, ({ waiting }) => waiting.filter(({ solo }) => !solo).length);
  const grouping = groupable > Math.max(1, budget.promptStarts);

  function grant(webhook: WaitingWebhook, candidate: C, isFirst: boolean): Grant<C> | undefined {
    const bytes = largeBytesOf(candidate.dataBytes);
    if (slotsAhead(webhook) === 0 || (webhook.stalled && admission.stalledGrants >= budget.stalled)) return;
    if (bytes > Math.max(0, left.largeBytes) && !isFirst) return;
    const sendInMs = webhook.rateLimit ? webhook.slotInMs : 0;
    if (webhook.rateLimit) {
      webhook.slotInMs += intervalOf(webhook);
      admission.slots.set(webhook.id, webhook.slotInMs);
    }
    if (webhook.stalled) admission.stalledGrants++;
    left.largeBytes -= bytes;
    return { candidate, sendInMs, lanes: 1 };
  }

  function occupy(webhook: WaitingWebhook, lanes: number): void {
    const ramped = webhook.silent ? Math.max(0, lanes - firstLaneOf(webhook)) : 0;
    left.ramp -= ramped;
    admission.rampLanes += ramped;
    webhook.inFlight += lanes;
    left.requests -= lanes;
  }

  // One at a time round the webhooks, so that a short budget is spread over them all.
  let round = turns.map(({ webhook, waiting }) => ({
    webhook,
    alone: waiting.filter(({ solo }) => solo || !grouping),
  }));
  while (round.length > 0) {
    round = round.filter(({ webhook, alone }) => {
      const candidate = alone.shift();
      if (!candidate || left.workflows <= 0 || lanesAlone(webhook, left) === 0) return false;
      const granted = grant(webhook, candidate, webhook.inFlight === 0);
      if (!granted) return false;
      admission.singles.push(granted);
      occupy(webhook, 1);
      left.workflows--;
      left.workerSlots--;
      return true;
    });
  }
  if (!grouping) return admission;

  for (const { webhook, waiting } of turns) {
    const backlog = waiting.filter(({ solo }) => !solo);
    const lanes = groupLanes(webhook, backlog.length, left);
    const most = Math.min(lanes * depthOf(webhook), budget.groupSize - admission.group.length);
    const grants: Grant<C>[] = [];
    for (const candidate of backlog.slice(0, most)) {
      const granted = grant(webhook, candidate, webhook.inFlight + grants.length === 0);
      if (!granted) break;
      grants.push(granted);
    }
    const used = Math.min(lanes, grants.length);
    for (const { candidate, sendInMs } of grants) admission.group.push({ candidate, sendInMs, lanes: used });
    occupy(webhook, used);
  }
  return admission;
}

/** A fast webhook's backlog takes half its lanes at a time, so that one group loads while another sends. */
function groupLanes(webhook: WaitingWebhook, backlog: number, budget: Budget): number {
  const free = freeLanes(webhook, budget);
  if (depthOf(webhook) === 1 || backlog <= free) return free;
  const half = Math.ceil(webhook.maxConcurrency / 2);
  if (free >= half) return half;
  return webhook.servedAgoMs < FILL_WAIT_MS && !webhook.rateLimit ? 0 : free;
}
