import { checkOutbox } from './outbox/checker.js';

/** How long before a fault an answer may still have been on its way to the disk, or after it a request on its way out. */
const UNDER_WAY_MS = 3000;
/** An answer that leaves this close to the deadline may fairly miss it. */
const CLOSE_CALL_MS = 1000;
/** Timers and the wall clock round differently. */
const CLOCK_SLACK_MS = 10;

export const VIOLATIONS = {
  lost: 'Lost',
  altered: 'Altered bytes, ids or signatures',
  unexpected: 'Sent or stored but never promised',
  doubled: 'Outbox rows published twice',
  misrefused: 'Outbox refusals that are wrong',
  disordered: 'Out of order within a key',
  stuck: 'Stuck',
  early: 'Retried early',
  premature: 'Sent before its deliverAt',
  miscounted: 'Attempts miscounted',
  mistimed: 'Timeouts wrongly recorded',
  unexplained: 'Duplicates that no fault explains',
  misbehaved: 'Crashes and wrong answers',
};

const pairOf = ({ eventId, webhookId }) => `${eventId} to ${webhookId}`;
const isFinished = (record) => ['SUCCEEDED', 'FAILED'].includes(record?.status);
const overlaps = (fault, from, until) =>
  until > fault.startedAt - UNDER_WAY_MS && from < fault.endedAt + UNDER_WAY_MS;

/**
 * Compares what was `promised` to publishers, the `requests` that subscribers saw and the deliveries `stored`.
 * The rows of an `outbox` are promises too. It shares no code with the engine.
 */
export function check({ promised: posted, outbox, requests, stored, faults, delaysMs, complaints }) {
  const violations = [];
  const report = (kind, detail) => violations.push({ kind, detail });
  const relayed = outbox && checkOutbox(outbox, report);
  const promised = posted.concat(relayed?.promised ?? []);
  const records = new Map(stored.map((record) => [record.id, record]));
  const seen = new Map(promised.map((promise) => [pairOf(promise), []]));
  for (const request of requests.toSorted((a, b) => a.at - b.at)) {
    if (seen.has(pairOf(request))) seen.get(pairOf(request)).push(request);
    else report('unexpected', `${pairOf(request)} was sent`);
  }

  const totals = {};
  const turnFreeAt = new Map();
  for (const promise of promised) {
    const own = seen.get(pairOf(promise));
    const record = records.get(promise.deliveryId);
    records.delete(promise.deliveryId);
    const blame = (kind, what) => report(kind, `${pairOf(promise)} (${promise.deliveryId}) ${what}`);
    const attempts = attemptsOf(own, record?.timeouts ?? []);
    const last = attempts.find(({ accepted, number }) => accepted || number > delaysMs.length);
    const delivery = { promise, record, own, attempts, last };

    checkOutcome(delivery, blame);
    checkContent(delivery, blame);
    checkSchedule(delivery, delaysMs, blame);
    checkTimeouts(delivery, faults, blame);
    const duplicates = countDuplicates(delivery, faults, blame);
    if (promise.orderingKey) {
      const line = `${promise.webhookId} ${promise.orderingKey}`;
      if (own[0]?.at < turnFreeAt.get(line)) blame('disordered', 'went before the one ahead had finished');
      turnFreeAt.set(line, last?.overAt);
    }
    for (const [name, count] of Object.entries({ ...countsOf(delivery), duplicates })) {
      totals[name] = (totals[name] ?? 0) + Number(count);
    }
  }
  for (const id of records.keys()) report('unexpected', `delivery ${id} is stored`);
  for (const complaint of complaints) report('misbehaved', complaint);
  return { ...totals, deliveries: promised.length, outbox: relayed?.totals, violations };
}

/**
 * One entry for each attempt, with the earliest that it can have been over. Only the sender knows when it stopped
 * waiting: the request may have been accepted, or have arrived late or never. So a recorded timeout overrules the
 * receiver, and `checkTimeouts` asks whether it was a fair one.
 */
function attemptsOf(own, timeouts) {
  const attempts = new Map();
  for (const { number, accepted, at } of own.toReversed())
    attempts.set(number, { number, accepted, overAt: at });
  for (const { number, startedAt, durationMs } of timeouts) {
    attempts.set(number, { number, accepted: false, overAt: startedAt + durationMs, timedOut: true });
  }
  return [...attempts.values()].sort((a, b) => a.number - b.number);
}

function countsOf({ promise, record, own, attempts }) {
  const failed = record?.status === 'FAILED';
  const scheduled = promise.deliverAt !== undefined;
  const timeouts = attempts.filter(({ timedOut }) => timedOut);
  return {
    succeeded: record?.status === 'SUCCEEDED',
    failed,
    retries: Math.max(0, (record?.attemptCount ?? 0) - 1),
    ordered: Boolean(promise.orderingKey),
    scheduled,
    scheduledInOrder: scheduled && Boolean(promise.orderingKey),
    inOutage: own.some(({ inOutage }) => inOutage),
    failedInOutage: failed && own.at(-1)?.inOutage === true,
    timeouts: timeouts.length,
    timeoutsWithoutHang: timeouts.filter(({ number }) => !own.some((r) => r.number === number && r.hung))
      .length,
  };
}

function checkOutcome({ record, last }, blame) {
  if (!record) return blame('lost', 'is not stored');
  if (['PENDING', 'RETRYING'].includes(record.status)) return blame('stuck', `is still ${record.status}`);
  if (!last) return blame('lost', `is ${record.status}, but was neither accepted nor refused to the end`);
  const due = last.accepted ? 'SUCCEEDED' : 'FAILED';
  if (record.status !== due) blame('lost', `is ${record.status}, and should be ${due}`);
}

function checkContent({ promise, own }, blame) {
  for (const { body, deliveryId, signed } of own) {
    if (body !== promise.body) blame('altered', `arrived as ${body}`);
    if (deliveryId !== promise.deliveryId) blame('altered', `arrived under the id ${deliveryId}`);
    if (!signed) blame('altered', 'had a wrong signature');
  }
}

function checkSchedule({ promise, record, own, attempts }, delaysMs, blame) {
  if (own[0]?.at < promise.deliverAt)
    blame('premature', `arrived ${promise.deliverAt - own[0].at} ms too soon`);
  for (const { number, at } of own) {
    if (number === 1) continue;
    const waitedMs = at - attempts.find((attempt) => attempt.number === number - 1)?.overAt;
    if (number > delaysMs.length + 1) blame('miscounted', `had attempt ${number}, beyond its schedule`);
    else if (Number.isNaN(waitedMs)) blame('miscounted', `never had attempt ${number - 1}`);
    else if (waitedMs < delaysMs[number - 2]) blame('early', `had attempt ${number} after ${waitedMs} ms`);
  }
  if (isFinished(record) && record.attemptCount !== attempts.length) {
    blame('miscounted', `shows ${record.attemptCount} attempts, and had ${attempts.length}`);
  }
}

/** A timeout is fair if it lasted its full length, and the answer did not leave in time or a worker was frozen. */
function checkTimeouts({ promise: { timeoutMs }, record, own }, faults, blame) {
  const timeouts = record?.timeouts ?? [];
  for (const { number, startedAt, durationMs } of timeouts) {
    const unanswered = own.some(
      (request) =>
        request.number === number &&
        request.at >= startedAt &&
        (request.hung || request.endedAt > startedAt + timeoutMs - CLOSE_CALL_MS),
    );
    const frozen = faults.some(
      (fault) => fault.freezesWorker && fault.startedAt < startedAt + durationMs && startedAt < fault.endedAt,
    );
    if (durationMs < timeoutMs - CLOCK_SLACK_MS)
      blame('mistimed', `gave up attempt ${number} after ${durationMs} ms`);
    else if (!unanswered && !frozen)
      blame('mistimed', `shows attempt ${number} as timed out, with no hang or freeze`);
  }
  if (!isFinished(record)) return;
  for (const { number, hung } of own) {
    if (hung && !timeouts.some((timeout) => timeout.number === number)) {
      blame('mistimed', `got no answer to attempt ${number}, and shows no timeout`);
    }
  }
}

/** A duplicate repeats an attempt, or follows one that was accepted. */
function countDuplicates({ own, attempts }, faults, blame) {
  // An outcome stays in its worker's memory for as long as the database cannot take it.
  const recordedBy = ({ at, endedAt }) =>
    Math.max(
      endedAt,
      ...faults
        .filter((fault) => fault.delaysResultsMs !== undefined && overlaps(fault, at, endedAt))
        .map((fault) => fault.endedAt + fault.delaysResultsMs),
    );
  const wasUnderWay = (request) =>
    faults.some((fault) => fault.losesResults && overlaps(fault, request.at, recordedBy(request)));
  const timedOut = (wanted) => attempts.some(({ number, timedOut }) => number === wanted && timedOut);
  let duplicates = 0;
  own.forEach((request, index) => {
    const earlier = own.slice(0, index);
    const original = earlier.findLast(({ number, accepted }) => accepted || number === request.number);
    if (!original) return;
    duplicates++;
    if (wasUnderWay(original)) return;
    // An attempt that timed out is rightly retried even if it was accepted, and may arrive after its retry.
    const isRepeat = earlier.some(({ number }) => number === request.number);
    if (!isRepeat && timedOut(Math.min(original.number, request.number))) return;
    blame(
      'unexplained',
      `was sent at ${new Date(original.at).toISOString()} and ${request.at - original.at} ms later`,
    );
  });
  return duplicates;
}
