import type { Scope } from '../../core/access.js';
import { only, type Queryable } from '../postgres/database.js';
import { Conditions, type PageRequest, readPage } from '../postgres/paging.js';
import { andContains } from '../postgres/text-match.js';

export interface Tenant {
  id: string;
  name: string | null;
  parent: string | null;
  createdAt: Date;
}

/** A recursive query named `line`: the tenant in `$1` and its ancestors. */
export const TENANT_LINE = `with recursive line(id) as (
  select $1::text union select t.parent from line join tenants t using (id) where t.parent is not null)`;

export async function ensureTenant(db: Queryable, id: string): Promise<void> {
  await db.query(
    'insert into tenants (id) select $1 where not exists (select from tenants where id = $1) on conflict do nothing',
    [id],
  );
}

export async function saveTenant(tx: Queryable, { id, name, parent }: Omit<Tenant, 'createdAt'>) {
  if (parent) await ensureTenant(tx, parent);
  const rows = await tx.query<Tenant>(
    `insert into tenants (id, name, parent) values ($1, $2, $3)
     on conflict (id) do update set name = excluded.name, parent = excluded.parent returning *`,
    [id, name, parent],
  );
  return only(rows);
}

export async function selfAndAncestors(db: Queryable, id: string): Promise<string[]> {
  const rows = await db.query<{ id: string }>(`${TENANT_LINE} select id from line`, [id]);
  return rows.map((row) => row.id);
}

export async function selfAndDescendants(db: Queryable, id: string): Promise<string[]> {
  const rows = await db.query<{ id: string }>(
    `with recursive tree(id) as (select $1::text union select t.id from tree join tenants t on t.parent = tree.id)
     select id from tree`,
    [id],
  );
  return rows.map((row) => row.id);
}

export async function findTenant(db: Queryable, scope: Scope, id: string): Promise<Tenant | undefined> {
  const where = new Conditions().and('id = ?', id).and('id = ?', scope.tenant);
  return (await db.query<Tenant>(`select * from tenants where ${where}`, where.values))[0];
}

export function listTenants(db: Queryable, scope: Scope, page: PageRequest & { search?: string }) {
  const where = andContains(new Conditions().and('id = ?', scope.tenant), ['id', 'name'], page.search);
  return readPage<Tenant>(db, { select: 'select * from tenants', table: 'tenants', where }, page);
}
