import { camelCase, type Queryable } from '../postgres/database.js';
import { ADVISORY_LOCKS } from '../postgres/locks.js';
import { announce, type News } from '../postgres/watch.js';
import { tallyChange } from '../stats/rules.js';
import { type Entry, hasEnded, isLeased, Moves } from './moves.js';
import { askForWakeUps, wakeUpFor } from './wake-ups.js';

// The one way to change a stored delivery: lock its webhook, read it, make moves, and save them.

export const LEASE = `interval '10 seconds'`;
/** The most deliveries that one transaction moves, so that it stays short however large the backlog. */
export const PAGE = 1000;

/** What `deliveries`, `queue` and `undelivered` all hold. */
export const HEADER = 'id, seq, created_at, deliver_at, event_id, event_type, webhook_id, tenant';
const CHANGING = `state, trigger, workflow, request, attempt_count, step, schedule_started_at, due_at, send_at,
  lease_id, worker_id, burst_id, recovery_id`;
export const ENTRY = `${HEADER}, ${CHANGING}, ordering_key, data_bytes`;

export type Ref = Pick<Entry, 'id' | 'webhookId'>;
export type QueuedEntry = Entry & { leaseHasLapsed: boolean | null };
export type FullEntry = QueuedEntry & { lastError: string | null; erased: boolean };

/** Webhooks share 256 locks, since PostgreSQL has room for few. Taking them in order rules out deadlocks. */
export function lockWebhooks(tx: Queryable, webhookIds: Iterable<string>, { flush = true } = {}) {
  return tx.query(
    `select count(pg_advisory_xact_lock(${ADVISORY_LOCKS.webhooks}, stripe)),
       case when not $2 then set_config('synchronous_commit', 'off', true) end
     from (select distinct hashtext(id) & 255 as stripe from unnest($1::text[]) id order by 1) stripes`,
    [[...new Set(webhookIds)], flush],
  );
}

/** Leaves out those that have ended. */
export function readQueued(tx: Queryable, ids: string[]) {
  const sql = `select ${ENTRY}, lease_until < now() as lease_has_lapsed from queue where id = any($1::uuid[])`;
  return tx.query<QueuedEntry>(sql, [ids]);
}

/**
 * Copies of these as they are now, leaving out any whose lease is no longer the one that it has here. A lease keeps the
 * rest of an entry from changing, so only these columns are read.
 */
export async function refreshLeased(tx: Queryable, entries: Entry[]): Promise<Map<Entry, Entry>> {
  const rows = await tx.query<Pick<Entry, 'id' | 'leaseId' | 'request' | 'workflow'>>(
    'select id, lease_id, request, workflow from queue where id = any($1::uuid[])',
    [idsOf(entries)],
  );
  const current = new Map(rows.map((row) => [row.id, row]));
  const refreshed = new Map<Entry, Entry>();
  for (const entry of entries) {
    const row = current.get(entry.id);
    if (row?.leaseId === entry.leaseId) refreshed.set(entry, Object.assign({ ...entry }, row));
  }
  return refreshed;
}

/** The view also names the burst of an earlier attempt, which is no part of a lease. */
const STATE_AS_QUEUED = CHANGING.replace('burst_id', `case when state = 'sending' then $& end as $&`);

/** Locks their webhooks and reads them, those that have ended too. */
export async function lockAndRead(tx: Queryable, refs: Ref[], options?: { flush: boolean }) {
  const locking = lockWebhooks(tx, webhookIdsOf(refs), options);
  const reading = tx.query<FullEntry>(
    `select ${HEADER}, ${STATE_AS_QUEUED}, finished_at, last_error, lease_until < now() as lease_has_lapsed, e.erased,
       coalesce(d.ordering_key, e.key) as ordering_key, e.data_bytes
     from delivery_states d, lateral (
       select md5(ordering_key)::uuid as key, octet_length(data) as data_bytes, erased_at is not null as erased
       from events where id = d.event_id limit 1) e
     where id = any($1::uuid[])`,
    [idsOf(refs)],
  );
  return (await Promise.all([locking, reading]))[1];
}

/** Lets `decide` move each of these that has not ended, and returns those that moved. */
export async function moveQueued(
  tx: Queryable,
  refs: Ref[],
  decide: (moves: Moves, entry: QueuedEntry) => unknown,
): Promise<Entry[]> {
  if (refs.length === 0) return [];
  const [, entries] = await Promise.all([lockWebhooks(tx, webhookIdsOf(refs)), readQueued(tx, idsOf(refs))]);
  const moves = new Moves();
  for (const entry of entries) decide(moves, entry);
  await saveMoves(tx, moves);
  return [...moves.stored.keys()];
}

export const idsOf = (rows: { id: string }[]) => rows.map(({ id }) => id);
export const webhookIdsOf = (rows: { webhookId: string }[]) => rows.map(({ webhookId }) => webhookId);

/** Each of these statements takes ids, and a JSON object that says something of each. */
const OF_ROW = '($2::jsonb -> d.id::text)';

function byId(entries: Entry[], describe: (entry: Entry) => unknown) {
  return [idsOf(entries), `{${entries.map((entry) => `"${entry.id}":${JSON.stringify(describe(entry))}`)}}`];
}

const UPDATE = `
  update queue d set (${CHANGING}, lease_until) = (
    select ${CHANGING}, case when lease_id is not null then clock_timestamp() + ${LEASE} end
    from jsonb_populate_record(d, ${OF_ROW}))
  where id = any($1::uuid[])`;

const REQUEUE = `
  insert into queue select entry.* from deliveries d, jsonb_populate_record(null::queue, to_jsonb(d) || ${OF_ROW}) entry
  where d.id = any($1::uuid[])`;

const FIELDS = `${CHANGING}, ordering_key, data_bytes`
  .split(/,\s*/)
  .map((column) => ({ column, field: camelCase(column) as keyof Entry }));

/** The columns in which the entry differs from how it was. */
function changesOf(entry: Entry, before?: Entry) {
  const changes: Record<string, unknown> = {};
  for (const { column, field } of FIELDS)
    if (entry[field] !== before?.[field]) changes[column] = entry[field];
  return changes;
}

/** These rows, each beside how and when it ended. */
const withEndings = (rows: string) => `${rows} d, lateral (
  select (${OF_ROW} ->> 0)::delivery_status as status,
    to_timestamp((${OF_ROW} -> 1)::float8 / 1000) as finished_at,
    ${OF_ROW} ->> 2 as reason) ending`;

const FINISH = `
  with gone as (delete from queue where id = any($1::uuid[]) returning ${HEADER}),
  ended as (select * from ${withEndings('gone')}),
  kept as (insert into undelivered select ${HEADER}, finished_at, status, reason from ended where status <> 'SUCCEEDED')
  ${tallyChange(1, 'ended')}`;

const UNFINISH = `
  with gone as (delete from undelivered where id = any($1::uuid[]))
  ${tallyChange(-1, withEndings('(select * from deliveries where id = any($1::uuid[]))'))}`;

/**
 * Makes ready the `waiting` or `blocked` rows with these ids, and counts them by queue. It needs no webhook's lock,
 * since whatever else may be done to such a row may also be done to a ready one.
 */
export const makingReady = (ids: string) => `
  with made as (update queue set state = 'ready' where id = any(array(${ids})) returning webhook_id, trigger, seq)
  select count(*), pg_notify('hookwright_work', concat_ws(' ', webhook_id, trigger, min(seq)))
  from made group by webhook_id, trigger`;

const UNBLOCK = makingReady(`
  select oldest.id from unnest($1::text[], $2::uuid[]) freed(webhook_id, key), lateral (
    select id, state from queue where webhook_id = freed.webhook_id and ordering_key = freed.key
    order by seq limit 1) oldest
  where oldest.state = 'blocked'`);

const endingOf = ({ state, finishedAt, reason }: Entry) => [state, finishedAt?.getTime(), reason];

/** Stores the moves, with all that follows from them. Its statements are issued at once. */
export function saveMoves(tx: Queryable, { stored }: Moves): Promise<unknown> {
  const [changed, finished, revived, freed] = [[], [], [], []] as [Entry[], Entry[], Entry[], Entry[]];
  const news: News = { ready: [], timer: false };
  for (const [entry, before] of stored) {
    if (!hasEnded(before)) (hasEnded(entry) ? finished : changed).push(entry);
    else if (!hasEnded(entry)) revived.push(entry);
    if (entry.orderingKey && (hasEnded(entry) || (isLeased(before) && !isLeased(entry)))) freed.push(entry);
    if (entry.state === 'ready') news.ready.push(entry);
    news.timer ||= entry.state === 'waiting' && entry.workflow !== 'timing';
  }
  const toTell = finished.flatMap((entry) => (entry.workflow === 'none' ? [] : wakeUpFor(entry, 'change')));
  const write = (sql: string, entries: Entry[], describe: (entry: Entry) => unknown) =>
    entries.length > 0 && tx.query(sql, byId(entries, describe));
  return Promise.all([
    write(UPDATE, changed, (entry) => changesOf(entry, stored.get(entry))),
    write(FINISH, finished, endingOf),
    write(UNFINISH, revived, (entry) => endingOf(stored.get(entry) ?? entry)),
    write(REQUEUE, revived, (entry) => changesOf(entry)),
    freed.length > 0 && tx.query(UNBLOCK, [webhookIdsOf(freed), freed.map(({ orderingKey }) => orderingKey)]),
    askForWakeUps(tx, toTell),
    announce(tx, news),
  ]);
}
