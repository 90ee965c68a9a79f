import assert from 'node:assert/strict';
import type { Ending, QueueState, StoredStatus, Trigger } from '../../core/delivery.js';
import { ENDINGS, QUEUE_STATES } from '../../core/delivery.js';
import type { Outcome } from '../../core/outcome.js';
import type { Labels } from '../../core/workflow-contract.js';

export interface Lease {
  workerId: string;
  /** Only a result under this id is recorded. */
  leaseId: string;
  /** The burst that makes the attempt. Null for the delivery's own workflow. */
  burstId: string | null;
  /** When its rate limit lets it start, in epoch milliseconds. */
  sendAt: number | null;
}

/** A delivery as the engine moves it. Until it has ended, this is its row in `queue`. */
export type Entry = Labels & { [Field in keyof Lease]: Lease[Field] | null } & {
  id: string;
  seq: number;
  createdAt: Date;
  deliverAt: Date | null;
  state: QueueState | Ending;
  /** What its next attempt will be. */
  trigger: Trigger;
  /** Its own workflow is `idle` while it waits for a signal, and `timing` while it sleeps until `dueAt`. */
  workflow: 'none' | 'idle' | 'timing';
  /** What an operator has asked for during an attempt, which takes effect when that ends. */
  request: 'resend' | 'cancel' | 'erase' | null;
  attemptCount: number;
  /** Attempts used on the current schedule, which a resend of an ended delivery starts again. */
  step: number;
  scheduleStartedAt: Date | null;
  dueAt: Date | null;
  dataBytes: number;
  /** A digest of its event's key, so that the queue holds nothing to erase. */
  orderingKey: string | null;
  recoveryId: string | null;
  finishedAt?: Date | null;
  /** Why it ended, where no attempt says. */
  reason?: string;
};

type State = Entry['state'];
type Change = Partial<Entry>;

export const hasEnded = ({ state }: Entry) => ENDINGS.includes(state as Ending);
export const isLeased = ({ state }: Entry) => state === 'reserved' || state === 'sending';

/** As `queue_status` has it in SQL. */
export function statusOf(entry: Entry): StoredStatus {
  if (hasEnded(entry)) return entry.state as Ending;
  if (entry.request) return entry.request === 'resend' ? 'PENDING' : 'CANCELLED';
  return entry.trigger === 'retry' ? 'RETRYING' : 'PENDING';
}

export const firstState = (deliverAt: Date | undefined): QueueState => (deliverAt ? 'waiting' : 'ready');

const NO_LEASE = { workerId: null, leaseId: null, burstId: null, sendAt: null, request: null };

const end = (state: Ending, finishedAt: Date): Change => ({ state, finishedAt });

/** Whatever timer its own workflow is on no longer says when it is due. */
function sent(entry: Entry, { workerId, leaseId, burstId, sendAt }: Lease): Change {
  const workflow = burstId && entry.workflow === 'none' ? 'none' : 'idle';
  return { state: 'sending', workerId, leaseId, burstId, sendAt, workflow };
}

function afterAttempt(entry: Entry, outcome: Outcome, startedAt: Date, endedAt: Date): Change {
  const attemptCount = entry.attemptCount + 1;
  const retries = outcome.status === 'RETRYING';
  const ended = (state: Ending) => ({ state, finishedAt: endedAt, attemptCount });
  if (entry.request !== 'resend') {
    if (entry.request && outcome.status !== 'SUCCEEDED') return ended('CANCELLED');
    if (!retries) return ended(outcome.status);
  }
  const next: Change =
    retries && !entry.request
      ? { state: 'waiting', trigger: 'retry', dueAt: new Date(endedAt.getTime() + outcome.delayMs) }
      : { state: 'ready', trigger: 'resend', dueAt: null };
  const step = retries ? entry.step + 1 : 0;
  const scheduleStartedAt = retries ? (entry.scheduleStartedAt ?? startedAt) : null;
  return { ...NO_LEASE, ...next, attemptCount, step, scheduleStartedAt, recoveryId: null };
}

function withoutAttempt({ request, trigger, dueAt }: Entry, now: Date): Change {
  if (request && request !== 'resend') return end('CANCELLED', now);
  return { ...NO_LEASE, state: 'ready', trigger: request ?? trigger, dueAt: request ? null : dueAt };
}

/** Two attempts never overlap, so one in flight is only marked. */
function resent({ state, recoveryId: earlier }: Entry, recoveryId?: string): Change {
  if (state === 'sending') return { request: 'resend' };
  const asked: Change = {
    trigger: recoveryId ? 'recovery' : 'resend',
    recoveryId: recoveryId ?? earlier,
    dueAt: null,
  };
  return state === 'reserved' ? asked : { ...asked, ...NO_LEASE, state: 'ready' };
}

/** One in flight keeps its slot and its key's turn until its attempt is recorded. */
const stopped = (entry: Entry, now: Date, request: 'cancel' | 'erase' = 'cancel'): Change =>
  entry.state === 'sending'
    ? { request: entry.request === 'erase' ? 'erase' : request }
    : end('CANCELLED', now);

type Move<Rest extends unknown[]> = [
  from: readonly State[],
  to: readonly State[],
  (entry: Entry, ...rest: Rest) => Change,
];
const move = <Rest extends unknown[]>(...row: Move<Rest>) => row;

/**
 * Every move: from, to, and what it changes. Two are also made in SQL, by `makingReady`: `fallDue` for the shared
 * timer, and from `blocked` to `ready` for a key's oldest delivery when the turn before it ends.
 */
export const MOVES = {
  fallDue: move(['waiting'], ['ready'], () => ({ state: 'ready' })),
  block: move(['ready'], ['blocked'], () => ({ state: 'blocked' })),
  reserve: move(['ready'], ['reserved'], (_, lease: Lease) => ({ ...lease, state: 'reserved' })),
  send: move(['ready', 'reserved'], ['sending'], sent),
  record: move(['sending'], ['waiting', 'ready', ...ENDINGS], afterAttempt),
  release: move(['reserved', 'sending'], ['ready', 'CANCELLED'], withoutAttempt),
  resend: move([...QUEUE_STATES, ...ENDINGS], ['ready', 'reserved', 'sending'], resent),
  cancel: move(QUEUE_STATES, ['CANCELLED', 'sending'], stopped),
  expire: move(['waiting', 'ready', 'blocked'], ['FAILED'], (_, now: Date) => ({
    ...end('FAILED', now),
    reason: 'Still held when retention was reached',
  })),
  /** It stays where it is. */
  setWorkflow: move([...QUEUE_STATES, ...ENDINGS], [], (_, workflow: Entry['workflow']) => ({ workflow })),
};

type Name = keyof typeof MOVES;
type ArgumentsOf<N extends Name> = (typeof MOVES)[N] extends Move<infer Rest> ? Rest : never;

/** The moves of one transaction. */
export class Moves {
  /** Each entry that has moved, with a copy of it as it is stored. */
  readonly stored = new Map<Entry, Entry>();

  /** Changes the entry. False, with no change, when the move does not start from its state. */
  make<N extends Name>(name: N, entry: Entry, ...rest: ArgumentsOf<N>): boolean {
    const [from, to, change] = MOVES[name] as Move<unknown[]>;
    if (!from.includes(entry.state)) return false;
    if (!this.stored.has(entry)) this.stored.set(entry, { ...entry });
    const changes = change(entry, ...rest);
    assert(!changes.state || to.includes(changes.state), 'A move led to a state that it must not.');
    Object.assign(entry, changes);
    return true;
  }
}
