/** How long before a fault an answer may still have been on its way to the disk, or after it a request on its way out. */
const UNDER_WAY_MS = 3000;

export const VIOLATIONS = {
  lost: 'Lost',
  altered: 'Altered bytes, ids or signatures',
  unexpected: 'Sent or stored but never promised',
  disordered: 'Out of order within a key',
  stuck: 'Stuck',
  early: 'Retried early',
  miscounted: 'Attempts miscounted',
  unexplained: 'Duplicates that no fault explains',
  misbehaved: 'Crashes and wrong answers',
};

const pairOf = ({ eventId, webhookId }) => `${eventId} to ${webhookId}`;

/**
 * Compares what was `promised` to publishers, the `requests` that subscribers saw and the deliveries `stored`.
 * It shares no code with the engine.
 */
export function check({ promised, requests, stored, faults, delaysMs, complaints }) {
  const violations = [];
  const report = (kind, detail) => violations.push({ kind, detail });
  const records = new Map(stored.map((record) => [record.id, record]));
  const seen = new Map(promised.map((promise) => [pairOf(promise), []]));
  for (const request of requests.toSorted((a, b) => a.at - b.at)) {
    if (seen.has(pairOf(request))) seen.get(pairOf(request)).push(request);
    else report('unexpected', `${pairOf(request)} was sent`);
  }

  const totals = { succeeded: 0, failed: 0, retries: 0, ordered: 0, duplicates: 0 };
  const turnFreeAt = new Map();
  for (const promise of promised) {
    const own = seen.get(pairOf(promise));
    const record = records.get(promise.deliveryId);
    records.delete(promise.deliveryId);
    const blame = (kind, what) => report(kind, `${pairOf(promise)} (${promise.deliveryId}) ${what}`);
    const last = own.find(({ accepted, number }) => accepted || number > delaysMs.length);

    checkOutcome(record, last, blame);
    checkContent(promise, own, blame);
    checkSchedule(record, own, delaysMs, blame);
    totals.duplicates += countDuplicates(own, faults, blame);
    if (promise.orderingKey) {
      const line = `${promise.webhookId} ${promise.orderingKey}`;
      if (own[0]?.at < turnFreeAt.get(line)) blame('disordered', 'went before the one ahead had finished');
      turnFreeAt.set(line, last?.at);
      totals.ordered++;
    }
    if (record?.status === 'SUCCEEDED') totals.succeeded++;
    if (record?.status === 'FAILED') totals.failed++;
    totals.retries += Math.max(0, (record?.attemptCount ?? 0) - 1);
  }
  for (const id of records.keys()) report('unexpected', `delivery ${id} is stored`);
  for (const complaint of complaints) report('misbehaved', complaint);
  return { ...totals, violations };
}

function checkOutcome(record, last, blame) {
  if (!record) return blame('lost', 'is not stored');
  if (['PENDING', 'RETRYING'].includes(record.status)) return blame('stuck', `is still ${record.status}`);
  if (!last) return blame('lost', `is ${record.status}, but was neither accepted nor refused to the end`);
  const due = last.accepted ? 'SUCCEEDED' : 'FAILED';
  if (record.status !== due) blame('lost', `is ${record.status}, and should be ${due}`);
}

function checkContent(promise, own, blame) {
  for (const { body, deliveryId, signed } of own) {
    if (body !== promise.body) blame('altered', `arrived as ${body}`);
    if (deliveryId !== promise.deliveryId) blame('altered', `arrived under the id ${deliveryId}`);
    if (!signed) blame('altered', 'had a wrong signature');
  }
}

function checkSchedule(record, own, delaysMs, blame) {
  const firstOf = (wanted) => own.find(({ number }) => number === wanted);
  for (const { number, at } of own) {
    if (number === 1) continue;
    const waitedMs = at - firstOf(number - 1)?.at;
    if (number > delaysMs.length + 1) blame('miscounted', `had attempt ${number}, beyond its schedule`);
    else if (Number.isNaN(waitedMs)) blame('miscounted', `never had attempt ${number - 1}`);
    else if (waitedMs < delaysMs[number - 2]) blame('early', `had attempt ${number} after ${waitedMs} ms`);
  }
  const made = new Set(own.map(({ number }) => number)).size;
  if (['SUCCEEDED', 'FAILED'].includes(record?.status) && record.attemptCount !== made) {
    blame('miscounted', `shows ${record.attemptCount} attempts, and had ${made}`);
  }
}

/** A duplicate repeats an attempt, or follows one that was accepted. */
function countDuplicates(own, faults, blame) {
  const wasUnderWay = ({ at, answeredAt }) =>
    faults.some(
      ({ losesResults, startedAt, endedAt }) =>
        losesResults && answeredAt > startedAt - UNDER_WAY_MS && at < endedAt + UNDER_WAY_MS,
    );
  let duplicates = 0;
  own.forEach((request, index) => {
    const original = own
      .slice(0, index)
      .findLast(({ number, accepted }) => accepted || number === request.number);
    if (!original) return;
    duplicates++;
    if (wasUnderWay(original)) return;
    blame(
      'unexplained',
      `was sent at ${new Date(original.at).toISOString()} and ${request.at - original.at} ms later`,
    );
  });
  return duplicates;
}
