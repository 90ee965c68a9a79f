import { isDeepStrictEqual } from 'node:util';
import { promisesOf } from '../events.js';
import { nameIn } from './rows.js';

const KEPT_FIELDS = ['type', 'tenant', 'data', 'attributes', 'orderingKey', 'deliverAt'];
const WHEN_LEFT_OUT = { attributes: {}, orderingKey: null, deliverAt: null };

/**
 * Compares the `rows` that publishers wrote, and the `payments` that they committed with them, with Hookwright's
 * `events` and with the rows that are `refused` or still `waiting`. Gives the deliveries that the events must lead
 * to, in each key's order, to be checked like any others.
 */
export function checkOutbox({ rows, payments, events, refused, waiting, webhooks }, report) {
  const places = new Map(payments.map(({ name, place }) => [name, place]));
  const traces = new Map(rows.map(({ name }) => [name, { events: [], refused: [], waiting: [] }]));
  for (const [where, found] of Object.entries({ events, refused, waiting })) {
    for (const each of found) {
      const trace = traces.get(nameIn(each.data));
      if (trace) trace[where].push(each);
      else report('unexpected', `nobody wrote ${each.data.slice(0, 200)}, which is in ${where}`);
    }
  }

  const published = [];
  for (const row of rows) {
    const blame = (kind, what) => report(kind, `outbox row ${row.name} ${what}`);
    const trace = traces.get(row.name);
    const isCommitted = places.has(row.name);
    if (row.outcome === (isCommitted ? 'rolledBack' : 'committed'))
      blame('misbehaved', `was ${row.outcome}, and the publisher’s own table disagrees`);
    if (trace.waiting.length > 0) blame('stuck', 'is still in the outbox');

    if (!isCommitted) checkUncommitted(trace, blame);
    else if (row.refusalCode) checkFlawed(row, trace, blame);
    else {
      checkSound(row, trace, blame);
      if (trace.events.length > 0) published.push({ row, event: trace.events[0] });
    }
  }
  published.sort((a, b) => places.get(a.row.name) - places.get(b.row.name));
  checkOrder(published, report);

  const count = (outcome, among = rows) => among.filter((row) => row.outcome === outcome).length;
  const committed = rows.filter(({ name }) => places.has(name));
  return {
    promised: published.flatMap(({ row, event }) => promisesOf({ ...row, id: event.id }, event, webhooks)),
    totals: {
      written: rows.length,
      committed: committed.length,
      events: events.length,
      withoutId: published.filter(({ row }) => !row.id).length,
      ordered: published.filter(({ row }) => row.orderingKey).length,
      overtaken: countOvertaken(published),
      refused: refused.length,
      rolledBack: count('rolledBack'),
      unanswered: count('unanswered'),
      unansweredButCommitted: count('unanswered', committed),
    },
  };
}

function checkUncommitted({ events, refused }, blame) {
  if (events.length > 0) blame('unexpected', `was never committed, and became ${events[0].id}`);
  if (refused.length > 0) blame('misrefused', 'was never committed, and is among the refused');
}

function checkFlawed(row, { events, refused, waiting }, blame) {
  if (events.length > 0) blame('misrefused', `should have been refused, and became ${events[0].id}`);
  else if (refused.length + waiting.length === 0) blame('lost', 'is not among the refused');
  if (refused.length > 1) blame('misrefused', `is among the refused ${refused.length} times`);
  for (const { code, reason, data } of refused) {
    if (code !== row.refusalCode) blame('misrefused', `was refused as ${code}, not ${row.refusalCode}`);
    if (!reason.trim()) blame('misrefused', 'was refused without a reason');
    if (data !== row.data) blame('altered', 'has other data among the refused');
  }
}

function checkSound(row, { events, refused, waiting }, blame) {
  if (refused.length > 0) blame('misrefused', `is sound, and was refused: ${refused[0].reason}`);
  else if (events.length + waiting.length === 0) blame('lost', 'became no event');
  if (events.length > 1) blame('doubled', `became ${events.map(({ id }) => id).join(' and ')}`);
  for (const event of events) {
    if (row.id && event.id !== row.id) blame('altered', `has the id ${event.id}, not its own`);
    for (const field of KEPT_FIELDS) {
      if (!isDeepStrictEqual(event[field], row[field] ?? WHEN_LEFT_OUT[field]))
        blame('altered', `has another ${field} as an event`);
    }
  }
}

function checkOrder(published, report) {
  const latest = new Map();
  for (const each of published.filter(({ row }) => row.orderingKey)) {
    const ahead = latest.get(each.row.orderingKey);
    if (each.event.seq < ahead?.event.seq)
      report('disordered', `outbox row ${each.row.name} became an event before ${ahead.row.name}`);
    latest.set(each.row.orderingKey, each);
  }
}

/** The rows that a relay with a bookmark would miss: a later one was an event before they were committed. */
function countOvertaken(published) {
  let earliestOfLater = Infinity;
  let overtaken = 0;
  for (const { row, event } of published.toReversed()) {
    if (earliestOfLater < row.commitSentAt) overtaken++;
    earliestOfLater = Math.min(earliestOfLater, event.createdAt);
  }
  return overtaken;
}
