import { randomUUID } from 'node:crypto';
import { groupBy, sumOf } from '../core/collections.js';
import { isForced } from '../core/delivery.js';
import {
  admit,
  type Budget,
  inOrderOfService,
  largeBytesOf,
  slotsForBursts,
  type WebhookLoad,
} from '../core/gate.js';
import type { Transaction } from '../store/postgres/database.js';
import type { QueueHead } from '../store/postgres/watch.js';
import { lockWebhooks, PAGE, saveMoves, webhookIdsOf } from '../store/queue/entries.js';
import * as gate from '../store/queue/gate.js';
import { type Entry, Moves } from '../store/queue/moves.js';
import type { Wait } from './agenda.js';
import type { Courier } from './courier.js';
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
  asking: Set<string>;
  burst: { id: string; room: number } | undefined;
}

/** One turn of the gate: leases what may go now, and says what each webhook waits for next. */
export async function passGate(tx: Transaction, parts: Parts, input: PassInput) {
  const { heads, webhooks, budget } = await survey(tx, parts, input);
  const now = parts.now();
  const moves = new Moves();
  const lease = { workerId: parts.workerId, leaseId: randomUUID() };
  const waits = new Map<string, Wait>();
  let needsWorkflow = false;

  for (const webhook of webhooks) {
    for (const candidate of inOrderOfService(webhook.queues)) {
      if (webhook.status === 'DELETED') {
        moves.make('cancel', candidate, new Date(now));
        continue;
      }
      const verdict = admit(candidate, input.asking.has(candidate.id), webhook, budget, now);
      if (verdict.route === 'block') moves.make('block', candidate);
      else if (verdict.route !== 'wait') {
        const burstId = verdict.route === 'burst' ? (input.burst?.id ?? null) : null;
        moves.make(verdict.route === 'reserve' ? 'reserve' : 'send', candidate, {
          ...lease,
          burstId,
          sendAt: verdict.sendAt,
        });
      } else {
        if (verdict.for === 'workflow') needsWorkflow = true;
        else waits.set(webhook.id, verdict.for);
        break;
      }
    }
  }

  const moved: Entry[] = [...moves.stored.keys()];
  const [sending, reserved] = [inState(moved, 'sending'), inState(moved, 'reserved')];
  const served = new Set(webhookIdsOf([...sending, ...reserved]));
  const paced = webhooks.filter(({ id, rateLimit }) => rateLimit && served.has(id));
  const [payloads] = await tx.commitWith(
    Promise.all([gate.readPayloads(tx, sending), saveMoves(tx, moves), gate.savePacing(tx, paced)]),
  );
  const slots = new Map(webhooks.map((webhook) => [webhook.id, slotsForBursts(webhook)]));
  return {
    moved: moved.length,
    sending,
    reserved,
    payloads,
    slots,
    needsWorkflow,
    waits,
    heads: heads.flatMap(nextHead),
  };
}

const inState = (entries: Entry[], wanted: Entry['state']) => entries.filter(({ state }) => state === wanted);

type ReadHead = QueueHead & { count: number; read: gate.Candidate[] };

/** Where the queue starts after the pass, unless that has emptied it. */
function nextHead({ read, count }: ReadHead): QueueHead[] {
  const left =
    read.find(({ state }) => state === 'ready') ?? (read.length === count ? read.at(-1) : undefined);
  return left ? [{ webhookId: left.webhookId, trigger: left.trigger, seq: left.seq }] : [];
}

/** Reads the webhooks under their locks. Losing a lease in a crash loses nothing, so the commit is not flushed. */
async function survey(
  tx: Transaction,
  { workerId, allowance, config }: Parts,
  { queues, courier, burst }: PassInput,
) {
  const { lanes } = courier;
  const [ids, inHand] = [[...queues.keys()], [...courier.inHand].map(({ entry }) => entry)];
  const held = groupBy(inHand, ({ webhookId }) => webhookId);
  const aheadOf = (id: string) => Math.floor(lanes.recentAnswers(id));
  // Reading past what light traffic could be tells a backlog from a handful.
  const wanted = (id: string) =>
    Math.max(allowance.atOnce + 1, USUAL_SLOTS + aheadOf(id) - (held.get(id)?.length ?? 0));
  const share = Math.ceil(PAGE / ids.length);
  const asked = [...queues.values()]
    .flat()
    .map((head) => ({ ...head, count: Math.min(share, wanted(head.webhookId)) }));
  const [, limits, leases, candidates] = await Promise.all([
    lockWebhooks(tx, ids, { flush: false }),
    gate.readLimits(tx, ids),
    gate.readLeases(tx, ids, workerId),
    gate.readCandidates(tx, asked),
  ]);
  if (limits[0]) config.sync(limits[0].configVersion);

  // What a paused or failed webhook holds is left where it is, and forgotten until the webhook changes.
  const isActive = new Set(
    limits.filter(({ status }) => status === 'ACTIVE' || status === 'DELETED').map(({ id }) => id),
  );
  const read = groupBy(candidates, ({ webhookId, trigger }) => `${webhookId} ${trigger}`);
  const heads = asked
    .filter((head) => isActive.has(head.webhookId) || isForced(head))
    .map((head): ReadHead => ({ ...head, read: read.get(`${head.webhookId} ${head.trigger}`) ?? [] }));
  const headsOf = groupBy(heads, ({ webhookId }) => webhookId);
  const leasesOf = new Map(leases.map((each) => [each.webhookId, each]));

  const requests = allowance.maxInFlight - sumOf(leases, ({ count }) => count);
  const unanswered = new Set([...held.keys(), ...headsOf.keys()].filter((id) => !lanes.isAnswering(id)));
  const unansweredSlots = Math.ceil((allowance.maxInFlight * UNANSWERED_SHARE) / unanswered.size);
  const webhooks = limits.map((webhook) => {
    const { id, maxConcurrency } = webhook;
    const { count: leased = 0, inOwnBursts = 0, keys } = leasesOf.get(id) ?? {};
    const slots = unanswered.has(id) ? Math.min(maxConcurrency, unansweredSlots) : maxConcurrency;
    const load: WebhookLoad = {
      ...webhook,
      slots,
      ahead: aheadOf(id),
      leased,
      inOwnBursts,
      keysInUse: new Set(keys),
    };
    return { ...load, id, status: webhook.status, queues: (headsOf.get(id) ?? []).map((head) => head.read) };
  });
  const budget: Budget = {
    requests,
    largeBytes: LARGE_BYTES_IN_HAND - sumOf(inHand, ({ dataBytes }) => largeBytesOf(dataBytes)),
    burstRoom: burst?.room ?? 0,
    ...allowance.forPass(
      sumOf(heads, (head) => head.read.length),
      sumOf(leases, ({ ownReserved }) => ownReserved),
      sumOf(inHand, ({ burstId }) => (burstId ? 0 : 1)),
    ),
  };
  return { heads, webhooks, budget };
}
