import { isUrgent, type Trigger } from './delivery.js';

/** A paced delivery is let through this far ahead of its time, so that starting its workflow costs none. */
export const PACING_HORIZON_MS = 300;
/** Smaller payloads are bounded by their number alone. */
const LARGE_BYTES = 16 * 1024;
/** A webhook with nothing in flight may go this far past the budget, which others may hold for minutes. */
const OVERDRAFT_BYTES = 128 * 1024 * 1024;

export const largeBytesOf = (bytes: number) => (bytes > LARGE_BYTES ? bytes : 0);

export interface Candidate {
  trigger: Trigger;
  dataBytes: number;
  orderingKey: string | null;
  isOldestInKey: boolean;
  workflow: string;
}

/** A webhook as a pass finds it. `admit` keeps it up to date. */
export interface WebhookLoad {
  slots: number;
  /** How many more deliveries this worker may hold for its bursts, ready for when a slot comes free. */
  ahead: number;
  /** Its deliveries under a lease, and those of them that are in this worker's bursts. */
  leased: number;
  inOwnBursts: number;
  keysInUse: Set<string>;
  rateLimit: number | null;
  nextSlotAt: number | null;
  restingUntil: Date | null;
}

/** What a worker can still take on. `admit` spends it. */
export interface Budget {
  /** Across all webhooks. */
  requests: number;
  largeBytes: number;
  /** Deliveries that may have a workflow started or woken for them alone. */
  workflows: number;
  /** Every delivery is to have one, even if it has to wait for a slot. */
  allGetWorkflows: boolean;
  burstRoom: number;
}

export type Verdict =
  /** `send` is for the workflow that is asking, and `reserve` for one that is to be started or woken. */
  | { route: 'send' | 'reserve' | 'burst'; sendAt: number | null }
  | { route: 'block' }
  /** For a slot, for a workflow to go in, or for so many milliseconds. */
  | { route: 'wait'; for: 'slot' | 'workflow' | number };

/** The slots that this worker's bursts may use between them. Every other lease may be a request in flight. */
export const slotsForBursts = ({ slots, leased, inOwnBursts }: WebhookLoad) => slots - (leased - inOwnBursts);

function routeOf(candidate: Candidate, isAsking: boolean, webhook: WebhookLoad, budget: Budget) {
  const { slots, ahead, leased } = webhook;
  const hasSlot = leased < slots;
  if (isAsking && hasSlot) return 'send';
  if (budget.allGetWorkflows) return !hasSlot ? 'slot' : budget.workflows > 0 ? 'reserve' : 'workflow';
  const hasMoreToShow = isUrgent(candidate) || candidate.workflow !== 'none';
  if (hasMoreToShow && hasSlot && budget.workflows > 0) return 'reserve';
  if (leased >= slots + ahead || slotsForBursts(webhook) <= 0) return 'slot';
  return budget.burstRoom > 0 ? 'burst' : 'workflow';
}

/** May this go now, and in which workflow? `isAsking` says that its own is awake and waits for the answer. */
export function admit(
  candidate: Candidate,
  isAsking: boolean,
  webhook: WebhookLoad,
  budget: Budget,
  now: number,
): Verdict {
  const { orderingKey } = candidate;
  if (orderingKey && (!candidate.isOldestInKey || webhook.keysInUse.has(orderingKey)))
    return { route: 'block' };

  const restMs = (webhook.restingUntil?.getTime() ?? now) - now;
  if (restMs > 0 && !isUrgent(candidate)) return { route: 'wait', for: restMs };
  const sendAt = Math.max(now, webhook.nextSlotAt ?? now);
  // A paced webhook is served half a horizon's worth at a time, not request by request.
  if (sendAt > now + PACING_HORIZON_MS) return { route: 'wait', for: sendAt - now - PACING_HORIZON_MS / 2 };

  // No webhook holds more than is left for the rest, and each may always have one request.
  const bytes = largeBytesOf(candidate.dataBytes);
  const bytesLeft = Math.max(0, budget.largeBytes + (webhook.leased === 0 ? OVERDRAFT_BYTES : 0));
  if (webhook.leased >= Math.max(1, budget.requests) || bytes > bytesLeft)
    return { route: 'wait', for: 'slot' };

  const route = routeOf(candidate, isAsking, webhook, budget);
  if (route === 'slot' || route === 'workflow') return { route: 'wait', for: route };
  webhook.leased++;
  budget.requests--;
  budget.largeBytes -= bytes;
  if (route === 'reserve') budget.workflows--;
  if (route === 'burst') {
    webhook.inOwnBursts++;
    budget.burstRoom--;
  }
  if (!webhook.rateLimit) return { route, sendAt: null };
  webhook.nextSlotAt = sendAt + 1000 / webhook.rateLimit;
  return { route, sendAt };
}

const RANKS: Record<Trigger, number> = { resend: 0, test: 0, retry: 1, initial: 2, recovery: 2 };

/** Resends and tests lead, then retries, which have a schedule to keep. New events and recoveries draw lots. */
export function inOrderOfService<C extends Candidate>(queues: C[][]): C[] {
  if (queues.length < 2) return queues[0] ?? [];
  return queues
    .flatMap((queue) => queue.map((candidate, place) => ({ candidate, turn: place + Math.random() })))
    .sort((a, b) => RANKS[a.candidate.trigger] - RANKS[b.candidate.trigger] || a.turn - b.turn)
    .map(({ candidate }) => candidate);
}
