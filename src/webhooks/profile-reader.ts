import type { Profile } from '../profiles/schema.js';
import type { Queryable } from '../store/postgres/database.js';
import { chosenProfile } from './checks.js';

/** Reads each profile once, for work on many webhooks. */
export function profileReader(db: Queryable): (name: string) => Promise<Profile> {
  const profiles = new Map<string, Promise<Profile>>();
  return (name) => {
    const profile = profiles.get(name) ?? chosenProfile(db, name);
    profiles.set(name, profile);
    return profile;
  };
}
