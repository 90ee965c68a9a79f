import { BUILTIN_PROFILES } from '../profiles/builtin/index.js';
import { type Profile, storedProfileSchema } from '../profiles/schema.js';
import { findStoredProfile, listStoredProfiles, type StoredProfile } from '../store/config/profiles.js';
import type { Queryable } from '../store/postgres/database.js';
import { mapPage, type Page, type PageRequest, pageOfFixed } from '../store/postgres/paging.js';

export type NamedProfile = Profile & { name: string; builtin: boolean; publicKeyPem?: string };

const BUILTIN = [...BUILTIN_PROFILES].map(([name, profile]) => ({ name, builtin: true, ...profile }));

/** Parsing fills in the fields that were added to profiles after this one was stored. */
function fromStore({ name, definition, publicKey }: StoredProfile): NamedProfile {
  // 0.2.0 stored some profiles with this mark.
  const { filtersAttributes: _, ...fields }: Record<string, unknown> = { ...definition };
  return {
    name,
    builtin: false,
    ...storedProfileSchema.parse(fields),
    ...(publicKey && { publicKeyPem: publicKey }),
  };
}

/** A stored profile comes first, so that a later release's new built-in cannot take over a user's name. */
export async function findNamedProfile(db: Queryable, name: string): Promise<NamedProfile | undefined> {
  const stored = await findStoredProfile(db, name);
  return stored ? fromStore(stored) : BUILTIN.find((profile) => profile.name === name);
}

/** For a webhook's profile, which cannot be deleted while the webhook exists. */
export async function requireProfile(db: Queryable, name: string): Promise<Profile> {
  const profile = await findNamedProfile(db, name);
  if (!profile) throw new Error(`There is no profile named ${name}.`);
  return profile;
}

export async function listProfiles(db: Queryable, request: PageRequest): Promise<Page<NamedProfile>> {
  const own = mapPage(await listStoredProfiles(db, request), fromStore);
  if (own.nextCursor) return own;
  const { data, nextCursor } = pageOfFixed(BUILTIN, { ...request, limit: request.limit - own.data.length });
  return { data: [...own.data, ...data], nextCursor };
}
