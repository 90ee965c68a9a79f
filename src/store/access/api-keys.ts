import { createHash, randomBytes } from 'node:crypto';
import type { Principal, Role } from '../../core/access.js';
import { newId } from '../../core/ids.js';
import { only, type Queryable } from '../postgres/database.js';
import { Conditions, type PageRequest, readPage } from '../postgres/paging.js';

export interface ApiKey extends Principal {
  id: string;
  name: string;
  tail: string;
  createdAt: Date;
}

const COLUMNS = 'id, seq, name, role, tenant, tail, expires_at, created_at';

/** Keys are long and random, so a fast hash is enough. */
export const hashKey = (key: string) => createHash('sha256').update(key).digest();

export const generateKey = (role: Role) => `hw_${role}_${randomBytes(24).toString('hex')}`;

export async function createApiKey(
  db: Queryable,
  { name, role, tenant, expiresAt }: Principal & { name: string },
) {
  const key = generateKey(role);
  const rows = await db.query<ApiKey>(
    `insert into api_keys (id, name, role, tenant, hash, tail, expires_at) values ($1, $2, $3, $4, $5, $6, $7)
     returning ${COLUMNS}`,
    [newId('key'), name, role, tenant, hashKey(key), key.slice(-4), expiresAt],
  );
  return { ...only(rows), key };
}

/** Answers in the order asked. */
export async function findPrincipals(db: Queryable, hashes: Buffer[]): Promise<(Principal | undefined)[]> {
  const rows = await db.query<Principal & { hash: Buffer }>(
    `select hash, id, name, role, tenant, expires_at from api_keys
     where hash = any($1::bytea[]) and (expires_at is null or expires_at > now())`,
    [hashes],
  );
  return hashes.map((hash) => rows.find((row) => row.hash.equals(hash)));
}

export function listApiKeys(db: Queryable, page: PageRequest) {
  const where = new Conditions().and(`role <> 'portal'`);
  return readPage<ApiKey>(db, { select: `select ${COLUMNS} from api_keys`, table: 'api_keys', where }, page);
}

export async function deleteApiKey(db: Queryable, id: string) {
  return (await db.query<ApiKey>(`delete from api_keys where id = $1 returning ${COLUMNS}`, [id]))[0];
}

const liveSessions = (tenant: string) => new Conditions().and('tenant = ?', tenant).and('expires_at > now()');

export function listPortalSessions(db: Queryable, tenant: string, page: PageRequest) {
  const select = `select ${COLUMNS} from api_keys`;
  return readPage<ApiKey>(db, { select, table: 'api_keys', where: liveSessions(tenant) }, page);
}

export function deletePortalSessions(db: Queryable, tenant: string): Promise<ApiKey[]> {
  const where = liveSessions(tenant);
  return db.query<ApiKey>(`delete from api_keys where ${where} returning ${COLUMNS}`, where.values);
}
