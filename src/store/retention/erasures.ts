import type { Bookmark } from '../../core/workflow-contract.js';
import { cancelStopped } from '../access/audit.js';
import { type Database, only, type Queryable } from '../postgres/database.js';
import { Conditions, type PageRequest, readPage } from '../postgres/paging.js';
import { ANNOUNCE_WAKE_UP } from '../postgres/watch.js';
import { EVENTS_AT_ONCE, type EventRow } from './erasure.js';

export const ERASURE_STATUSES = ['RUNNING', 'COMPLETED', 'CANCELLED'] as const;

/** The erasure of a tenant's events. */
export interface Erasure {
  id: string;
  tenant: string;
  status: (typeof ERASURE_STATUSES)[number];
  lastSeq: number;
  bookmark: Bookmark | null;
  total: number;
  done: number;
  createdAt: Date;
  finishedAt: Date | null;
}

const COLUMNS = 'id, seq, tenant, status, last_seq, bookmark, total, done, created_at, finished_at';

/** It takes what is stored now, by `seq`, so that no machine's clock decides what is erased. */
export async function createErasure(db: Queryable, id: string, tenant: string): Promise<Erasure> {
  const rows = await db.query<Erasure>(
    `insert into erasures (id, tenant, last_seq, total)
     select $1, $2::text, coalesce(max(seq), 0), count(*) from events where tenant = $2::text
     returning ${COLUMNS}, ${ANNOUNCE_WAKE_UP}`,
    [id, tenant],
  );
  return only(rows);
}

export async function findErasure(db: Queryable, tenant: string, id: string): Promise<Erasure | undefined> {
  const sql = `select ${COLUMNS} from erasures where id = $1 and tenant = $2`;
  return (await db.query<Erasure>(sql, [id, tenant]))[0];
}

export async function lockErasure(tx: Queryable, id: string): Promise<Erasure | undefined> {
  return (await tx.query<Erasure>(`select ${COLUMNS} from erasures where id = $1 for update`, [id]))[0];
}

export function listErasures(db: Queryable, tenant: string, page: PageRequest) {
  const where = new Conditions().and('tenant = ?', tenant);
  return readPage<Erasure>(db, { select: `select ${COLUMNS} from erasures`, table: 'erasures', where }, page);
}

/** Newest first: those are the likeliest to be waiting, and cancelling one frees no other's ordering key. */
export function nextEventsOf(db: Queryable, { tenant, lastSeq, bookmark }: Erasure) {
  return db.query<EventRow>(
    `select id, created_at, seq from events where tenant = $1 and seq <= $2 and (created_at, seq) < ($3, $4)
     order by created_at desc, seq desc limit ${EVENTS_AT_ONCE}`,
    [tenant, lastSeq, bookmark?.createdAt ?? 'infinity', bookmark?.seq ?? 0],
  );
}

export async function saveErasure(tx: Queryable, { id, status, bookmark, total, done }: Erasure) {
  await tx.query(
    `update erasures set status = $2, bookmark = $3, total = $4, done = $5,
       finished_at = case when $2 <> 'RUNNING' then now() end
     where id = $1`,
    [id, status, bookmark, total, done],
  );
}

export function cancelErasure(db: Database, id: string): Promise<void> {
  return cancelStopped(db, async (tx) => {
    const cancelled = await tx.query<{ tenant: string }>(
      `update erasures set status = 'CANCELLED', finished_at = now() where id = $1 and status = 'RUNNING'
       returning tenant`,
      [id],
    );
    return cancelled.map(({ tenant }) => ({
      action: 'tenant.erasure_cancelled',
      subjectId: tenant,
      tenant,
      details: { erasureId: id },
    }));
  });
}

/** Running erasures whose workflow has not been looked after lately. */
export function leaseErasures(db: Queryable) {
  return db.query<{ id: string; tenant: string }>(
    `update erasures set check_at = now() + interval '10 seconds'
     where id = any(array(select id from erasures where status = 'RUNNING' and check_at <= now() for update skip locked))
     returning id, tenant`,
  );
}
