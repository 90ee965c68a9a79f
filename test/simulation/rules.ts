import { groupBy } from '../../src/core/collections.js';
import { RETRY_DELAYS_MS } from './operator.js';

// What must be true of a run. Each rule compares the ledger, which the engine never sees, with what the engine stored.

const failed = ({ reply }) => reply.error !== null;
const isOwn = ({ name }) => name === 'advanceDelivery';
const pairsOf = (items) => items.slice(1).map((item, index) => [items[index], item]);

/** A delivery that has passed the gate goes out under the settings of then. With faults, that can be a lease ago. */
function settingsInForce({ scenario }, { history }, from, to = from) {
  const since = from - (scenario.hasFaults ? 12_000 : 2000);
  return history
    .filter(({ at }, index) => at <= to && (history[index + 1]?.at ?? Infinity) >= since)
    .map(({ settings }) => settings);
}

function endsAsItShould(
  { world: { check } },
  { id, row, recorded, requests, resends, cancels, wasTerminated },
) {
  const schedule = recorded.slice(-RETRY_DELAYS_MS.length - 1);
  const isJustified = {
    SUCCEEDED: recorded.length > 0 && !failed(recorded.at(-1)),
    FAILED: schedule.length > RETRY_DELAYS_MS.length && schedule.every(failed),
    CANCELLED: wasTerminated || cancels.at(-1) > (resends.at(-1) ?? 0),
  };
  check(isJustified[row?.state], 'nothing accepted is lost', `${id} is ${row?.state}`);
  if (resends.at(-1) > (cancels.at(-1) ?? 0) && !wasTerminated)
    check(requests.at(-1)?.place > resends.at(-1), 'a resend is sent', id);
  if (cancels.at(-1) > (resends.at(-1) ?? 0))
    check(requests.filter(({ place }) => place > cancels.at(-1)).length <= 1, 'a cancellation stops it', id);
}

function isNeverEarly({ world: { check } }, { id, deliverAt, requests, recorded, resends }) {
  check(!requests.some(({ at }) => at < deliverAt), 'nothing is sent before its deliverAt', id);
  pairsOf(recorded).forEach(([last, next], step) => {
    if (resends.length > 0 && next.attempt.trigger !== 'retry') return;
    // A resend may start the schedule again.
    const delayMs = Math.max(RETRY_DELAYS_MS[resends.length > 0 ? 0 : step], last.reply.retryAfterMs);
    check(next.at >= last.endedAt + delayMs, 'no retry is early', id);
  });
}

function countsEachRequestOnce({ world: { check } }, { id, attempts, requests, recorded, resends }) {
  const agrees = ({ attempt, reply }) => attempt.responseStatus === reply.status;
  check(recorded.filter(agrees).length === attempts.length, 'only a request uses an attempt', id);
  for (const { attempt, worker, endedAt } of requests)
    check(attempt || worker.crashedAt - endedAt < 3000, 'only a crash leaves a request to be repeated', id);
  const afterSuccess = recorded.slice(0, -1).filter((request) => !failed(request));
  check(afterSuccess.length <= resends.length, 'only a resend repeats a success', id);
}

function runsInWorkflows({ world: { check }, scenario }, { id, requests }) {
  const mustBeOwn = !scenario.options.grouping || (scenario.isLight && !scenario.hasFaults);
  for (const { activities } of requests) {
    const reports = (each) => isOwn(each) || each.wasCut || JSON.stringify(each.result ?? '').includes(id);
    check(activities.some(reports), 'every attempt runs in a workflow', id);
    if (mustBeOwn) check(activities.some(isOwn), 'each delivery has its own workflow', id);
  }
}

function endsItsWorkflow({ world: { check }, temporal, scenario }, { id, row }) {
  // Beyond light traffic, workflows are told of an ending a few a second.
  const withinMs = scenario.hasFaults ? 60_000 : scenario.isLight ? 500 : 15_000;
  for (const { closedAt } of temporal.runs.filter(({ args }) => args[0]?.deliveryId === id))
    check(closedAt - row?.finishedAt < withinMs, 'a workflow ends with its delivery', id);
}

function keepsOrder({ world: { check } }, { deliveries, requests }) {
  for (const { delivery, alongside } of requests) {
    const clashes = ({ delivery: other }) =>
      other === delivery || (other.orderingKey && other.orderingKey === delivery.orderingKey);
    check(!alongside.some(clashes), 'one request at a time for a delivery, and for a key', delivery.id);
  }
  const keyed = [...deliveries.values()].filter(({ orderingKey }) => orderingKey);
  for (const inKey of groupBy(keyed, ({ orderingKey }) => orderingKey).values()) {
    let freeAt = 0;
    for (const { id, requests, firstEndedAt, row } of inKey) {
      check(!(requests[0]?.at < freeAt), 'a key’s deliveries go in order', id);
      freeAt = Math.max(freeAt, firstEndedAt ?? row?.finishedAt ?? Infinity);
    }
  }
}

function keepsLimits(simulation, webhook) {
  const { check } = simulation.world;
  // A request that is held up on its way from the gate arrives closer to the next.
  const lateMs = simulation.scenario.hasFaults ? 2000 : 100;
  webhook.requests.forEach(({ at, alongside, delivery }, index) => {
    const inForce = settingsInForce(simulation, webhook, at);
    const hasSlot = ({ maxConcurrency }) => alongside.length < maxConcurrency;
    check(inForce.some(hasSlot), 'maxConcurrency holds', `${delivery.id} beside ${alongside.length}`);
    const isActive = inForce.some(({ status }) => status === 'ACTIVE');
    check(isActive || delivery.resends.length > 0, 'a paused webhook gets only resends', delivery.id);

    const isTooSoon = webhook.requests.slice(0, index).some((earlier, place) => {
      const rates = settingsInForce(simulation, webhook, earlier.at, at).map(
        (each) => each.rateLimit ?? Infinity,
      );
      // Each change of rate gives a slot at once.
      return ((index - place - rates.length + 1) * 1000) / Math.max(...rates) > at - earlier.at + lateMs;
    });
    check(!isTooSoon, 'rateLimit holds', delivery.id);
  });
}

function showsFailures({ world: { check }, temporal, scenario }, { id, requests, deliveries }) {
  const runs = temporal.runs.filter(({ args, showsFailure }) => showsFailure && args[0]?.webhookId === id);
  const withinMs = scenario.hasFaults ? 45_000 : 3000;
  const wasTerminated = [...deliveries.values()].some((delivery) => delivery.wasTerminated);
  for (const { endedAt, delivery } of requests.filter((request) => request.attempt && failed(request))) {
    const wasLost = temporal.lossTimes.some((at) => Math.abs(at - endedAt) < withinMs);
    const isShown = runs.some(
      ({ openedAt, closedAt }) => openedAt < endedAt + withinMs && !(closedAt < endedAt),
    );
    check(isShown || wasLost || wasTerminated, 'a failing webhook has a workflow', delivery.id);
  }
}

const TALLIES_THAT_DIFFER = `
  select grain, webhook_id, tenant, status, sum(count) as excess from (
    select grain, webhook_id, tenant, status, count from tallies
    union all
    select grain, whose.*, status, -1 from delivery_states d, (select distinct grain from tallies union select 1800) g,
      lateral (values ('', ''), ('', d.tenant), (d.webhook_id, d.tenant)) whose
    where finished_at is not null) counts
  group by 1, 2, 3, 4 having sum(count) <> 0`;

export async function checkRules(simulation) {
  const { world, ledger, postgres, temporal } = simulation;
  const rows = groupBy(await postgres.direct.query('select * from delivery_states'), ({ id }) => id);
  const attempts = groupBy(
    await postgres.direct.query('select * from attempts order by delivery_id, number'),
    ({ deliveryId }) => deliveryId,
  );
  for (const delivery of ledger.deliveries) {
    delivery.row = rows.get(delivery.id)?.[0];
    delivery.attempts = attempts.get(delivery.id) ?? [];
    for (const request of delivery.requests)
      request.attempt = delivery.attempts.find(({ startedAt }) => startedAt.getTime() === request.at);
    delivery.recorded = delivery.requests.filter(({ attempt }) => attempt);
    world.note('stored', JSON.stringify([delivery.row, delivery.attempts.map(({ id }) => id)]));
    for (const rule of [
      endsAsItShould,
      isNeverEarly,
      countsEachRequestOnce,
      runsInWorkflows,
      endsItsWorkflow,
    ])
      rule(simulation, delivery);
  }
  for (const webhook of ledger.webhooks)
    for (const rule of [keepsOrder, keepsLimits, showsFailures]) rule(simulation, webhook);

  for (const { workflowId } of temporal.openRuns().filter(({ type }) => type === 'burst'))
    world.check(false, 'a burst ends with its deliveries', workflowId);
  for (const tally of await postgres.direct.query(TALLIES_THAT_DIFFER))
    world.check(false, 'tallies agree with the rows', JSON.stringify(tally));
}
