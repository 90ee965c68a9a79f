import type { Principal } from '../core/access.js';
import type { Portal } from '../core/portal.js';
import { found, Problem } from '../core/problems.js';
import { findNamedProfile, type NamedProfile } from '../routing/profiles.js';
import { privacySettingsOf } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';

/** Undefined when the caller may choose any. */
export const profilesOfferedTo = ({ role }: Principal, portal: Portal) =>
  role === 'portal' ? portal.profiles : undefined;

export function refuseUnoffered(caller: Principal, portal: Portal, profile: string): void {
  const offered = profilesOfferedTo(caller, portal);
  if (!offered || offered.includes(profile)) return;
  const message = `is limited by the operator to ${offered.join(', ')}`;
  throw new Problem('forbidden', `A portal token’s profile ${message}.`, [{ path: 'profile', message }]);
}

/** Those on offer and those that the operator has given its tenant's webhooks. Undefined when it may read all. */
export async function profilesShownTo(db: Queryable, caller: Principal, portal: Portal) {
  const offered = profilesOfferedTo(caller, portal);
  if (!offered || caller.tenant === null) return undefined;
  const inUse = (await privacySettingsOf(db, caller.tenant)).map(({ profile }) => profile);
  return [...new Set([...offered, ...inUse])];
}

export async function shownProfile(
  db: Queryable,
  caller: Principal,
  portal: Portal,
  name: string,
): Promise<NamedProfile> {
  const isShown = (await profilesShownTo(db, caller, portal))?.includes(name) ?? true;
  return found(isShown ? await findNamedProfile(db, name) : undefined, 'profile');
}
