import { codeOf, messageOf } from '../core/errors.js';
import { EVENT_LIMITS } from '../core/event.js';
import { Refusal } from './refusal.js';
import type { Session } from './session.js';

/** A row as it is listed, before its event is read. */
export interface Waiting {
  seq: string;
  bytes: number;
  /** With `seq`, it tells the row from a later one that a restarted sequence gave the same number. */
  generatedId: string;
}

export interface Row extends Omit<Waiting, 'bytes'> {
  /** JSON text, as the API takes it. */
  event: string;
}

export interface Backlog {
  waiting: number;
  lagSeconds: number;
  refused: number;
}

/** Nothing larger can be a valid event, so it is refused without being loaded. */
const LARGEST_ROW = 2 * EVENT_LIMITS.dataBytes;
const MOST_REFUSED_COUNTED = 10_000;
/** Bytes that are invalid in the database's encoding, or have no equivalent in UTF-8. */
const UNREADABLE = ['22021', '22P05'];

/** The first number is "hook" in ASCII, which keeps it apart from the publisher's own locks. */
const LOCK = `select pg_try_advisory_lock(1752133483, 'hookwright_outbox'::regclass::oid::integer) as "isLocked"`;

const LIST = `select seq, bytes::float8, generated_id as "generatedId" from hookwright_outbox
  where seq > $1 order by seq limit $2`;

const WRITERS = `select virtualtransaction as id, pid is null as "isPrepared" from pg_locks
  where relation = 'hookwright_outbox'::regclass and mode = 'RowExclusiveLock'
    and database = (select oid from pg_database where datname = current_database())`;

/** json_build_object copies a json value as it is. */
const READ = `
  select seq, generated_id as "generatedId", json_build_object(
    'id', coalesce(id, generated_id), 'type', type, 'tenant', tenant, 'orderingKey', ordering_key,
    'deliverAt', deliver_at, 'data', data,
    'attributes', case when json_typeof(attributes) <> 'null' then attributes else '{}' end)::text as event
  from hookwright_outbox where seq = any($1::bigint[]) and generated_id = any($2::text[]) order by seq`;

const DELETE =
  'delete from hookwright_outbox where seq = any($1::bigint[]) and generated_id = any($2::text[])';

const SET_ASIDE = `
  with refused as (${DELETE} returning *)
  insert into hookwright_outbox_refused
    (type, data, tenant, id, attributes, ordering_key, deliver_at, created_at, refusal_code, refusal)
  select type, data, tenant, coalesce(id, generated_id), attributes, ordering_key, deliver_at, created_at, $3, $4
  from refused returning seq`;

/** From the two ends of the index, since counting would read the whole of a long backlog. */
const MEASURE = `
  select coalesce((select max(seq) from hookwright_outbox where seq > $1) - oldest.seq + 1, 0)::float8 as waiting,
    greatest(extract(epoch from clock_timestamp() - oldest.created_at), 0)::float8 as "lagSeconds", refused
  from (select count(*)::integer as refused
        from (select from hookwright_outbox_refused limit ${MOST_REFUSED_COUNTED}) counted) counts
  left join (select seq, created_at from hookwright_outbox where seq > $1 order by seq limit 1) oldest on true`;

type Identified = Pick<Waiting, 'seq' | 'generatedId'>;

const identities = (rows: Identified[]) => [rows.map(({ seq }) => seq), rows.map((row) => row.generatedId)];

const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;

/** The relay's statements on the publisher's two tables. */
export class Outbox {
  constructor(private readonly session: Session) {}

  /** Does nothing while another relay is at work. The lock saves effort: no guarantee rests on it. */
  async ifFree(work: () => Promise<void>): Promise<void> {
    const [lock] = await this.session.query<{ isLocked: boolean }>(LOCK);
    if (!lock?.isLocked) return;
    try {
      await work();
    } finally {
      await this.session.query('select pg_advisory_unlock_all()').catch(() => this.session.close());
    }
  }

  list(after: number, limit: number): Promise<Waiting[]> {
    return this.session.query<Waiting>(LIST, [after, limit]);
  }

  /** The open transactions that have written to the outbox. One that is prepared may have changed its id. */
  writers(): Promise<{ id: string; isPrepared: boolean }[]> {
    return this.session.query(WRITERS);
  }

  async read(rows: Waiting[]): Promise<Row[]> {
    if (rows.some(({ bytes }) => bytes > LARGEST_ROW)) {
      throw new Refusal('too_large', 'The row is over 2 MiB, and data may be at most 1 MiB.');
    }
    return this.session.query<Row>(READ, identities(rows)).catch((error) => {
      if (!UNREADABLE.includes(codeOf(error) ?? '')) throw error;
      throw new Refusal('invalid_encoding', `The row cannot be read as UTF-8: ${messageOf(error)}`);
    });
  }

  /** Gives how many were still there. */
  async delete(rows: Identified[]): Promise<number> {
    if (rows.length === 0) return 0;
    const counting = `with deleted as (${DELETE} returning 1) select count(*)::integer from deleted`;
    return (await this.session.query<{ count: number }>(counting, identities(rows)))[0]?.count ?? 0;
  }

  /** Gives its `seq` among the refused, unless someone has deleted it meanwhile. */
  async setAside(row: Identified, { code, message }: Refusal): Promise<string | undefined> {
    // A reason may quote a key from the row, and one that cannot be stored would hold up every row.
    const reason = message.replace(this.session.encoding === 'UTF8' ? /\0/g : /[^ -~]/g, escaped);
    const [refused] = await this.session.query<{ seq: string }>(SET_ASIDE, [
      ...identities([row]),
      code,
      reason,
    ]);
    return refused?.seq;
  }

  async measure(after: number): Promise<Backlog | undefined> {
    return (await this.session.query<Backlog>(MEASURE, [after]))[0];
  }
}
