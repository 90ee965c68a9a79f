import type { Queryable } from './database.js';
import { type PageRequest, readPage } from './paging.js';

export interface StoredProfile {
  name: string;
  definition: unknown;
}

export async function findStoredProfile(db: Queryable, name: string): Promise<StoredProfile | undefined> {
  return (await db.query<StoredProfile>('select * from profiles where name = $1', [name]))[0];
}

export function listStoredProfiles(db: Queryable, page: PageRequest) {
  return readPage<StoredProfile>(db, { select: 'select * from profiles', table: 'profiles' }, page);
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
