import type { Queryable } from '../postgres/database.js';
import { type PageRequest, readPage } from '../postgres/paging.js';

export interface StoredProfile {
  name: string;
  definition: object;
  /** In PEM, where all its webhooks sign with one key pair. */
  publicKey?: string | null;
}

const SELECT = `select name, seq, definition, created_at,
  (select public_key from profile_keys where profile = name) from profiles`;

export async function findStoredProfile(db: Queryable, name: string): Promise<StoredProfile | undefined> {
  return (await db.query<StoredProfile>(`${SELECT} where name = $1`, [name]))[0];
}

export function listStoredProfiles(db: Queryable, page: PageRequest) {
  return readPage<StoredProfile>(db, { select: SELECT, table: 'profiles' }, page);
}

export async function saveProfile(tx: Queryable, { name, definition }: StoredProfile): Promise<void> {
  await tx.query(
    `insert into profiles (name, definition) values ($1, $2)
     on conflict (name) do update set definition = excluded.definition`,
    [name, JSON.stringify(definition)],
  );
}

export async function deleteProfile(tx: Queryable, name: string) {
  return (await tx.query<{ name: string }>('delete from profiles where name = $1 returning name', [name]))[0];
}
