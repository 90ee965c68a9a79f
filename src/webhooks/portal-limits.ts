import { isDeepStrictEqual } from 'node:util';
import { hiddenPathReadBy } from '../core/hidden-filter.js';
import { matchesType } from '../core/matching.js';
import { Problem } from '../core/problems.js';
import { HIDDEN, type Webhook } from '../core/webhook.js';
import { proofKind, sendsSecret } from '../profiles/proof.js';
import { hiddenPaths } from '../profiles/render.js';
import type { Profile } from '../profiles/schema.js';
import { findNamedProfile } from '../routing/profiles.js';
import { privacySettingsOf } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';
import type { WebhookChange } from './settings.js';

/** What keeps a portal token from seeing more than the operator has allowed its tenant. */

const refuse = (path: string, message: string) =>
  new Problem('forbidden', `A portal token ${message}.`, [{ path, message: 'is limited by the operator' }]);

/** Everything that is removed for any of the tenant's webhooks, past or present. */
export async function pathsHiddenFrom(db: Queryable, tenant: string): Promise<string[]> {
  const paths = new Set<string>();
  for (const { profile: name, ...settings } of await privacySettingsOf(db, tenant)) {
    const profile = await findNamedProfile(db, name);
    for (const path of profile ? hiddenPaths(profile, settings) : settings.redact) paths.add(path);
  }
  return [...paths];
}

/** A new webhook takes on every limit of its tenant's others, or adding one would be a way round them. */
export async function inheritLimits(db: Queryable, webhook: Webhook, asked: WebhookChange, profile: Profile) {
  refuseUnsigned(profile);
  refuseRelabelling({ externalId: null, metadata: {} }, webhook);
  if (asked.includeDescendants) throw refuse('includeDescendants', 'cannot include descendants');
  const hidden = await pathsHiddenFrom(db, webhook.tenant);
  const hidesCustomers =
    profile.customerData.length > 0 && profile.customerData.every((path) => hidden.includes(path));
  if (hidesCustomers && asked.fields === 'ALL') throw refuse('fields', 'cannot ask for customer data');
  const options = { ...webhook.options, ...(hidesCustomers && { fields: 'NON_CUSTOMER_DATA' as const }) };
  const covered = hiddenPaths(profile, options);
  options.redact = [...options.redact, ...hidden.filter((path) => !covered.includes(path))];
  refuseProbingFilter(asked, hidden);
  return { ...webhook, includeDescendants: false, options };
}

export async function refuseLoosening(
  db: Queryable,
  before: { webhook: Webhook; profile: Profile },
  after: { webhook: Webhook; profile: Profile },
  asked: WebhookChange,
): Promise<void> {
  const [was, is] = [before.webhook, after.webhook];
  refuseRelabelling(was, is);
  if (is.profile !== was.profile) refuseUnsigned(after.profile);
  refuseRedirectingSecret(was, after, asked);
  if (is.includeDescendants && !was.includeDescendants)
    throw refuse('includeDescendants', 'cannot include descendants');
  const hidden = hiddenPaths(before.profile, was.options);
  const stillHidden = hiddenPaths(after.profile, is.options);
  const exposed = hidden.find((path) => !stillHidden.includes(path));
  if (exposed)
    throw refuse(was.options.redact.includes(exposed) ? 'redact' : 'fields', `cannot uncover ${exposed}`);
  refuseRedirectingCredentials(was, is, asked);
  const hasNewFilter = JSON.stringify(is.filter) !== JSON.stringify(was.filter);
  if (hasNewFilter) refuseProbingFilter(asked, hidden);
  if (is.events.some((type) => !matchesType(was.events, type)))
    await refuseWidening(db, is, stillHidden, 'events');
  if (hasNewFilter && was.filter) await refuseWidening(db, is, stillHidden, 'filter');
}

function refuseUnsigned(profile: Profile): void {
  if (proofKind(profile) === 'none') throw refuse('profile', 'cannot choose an unsigned profile');
}

/** A profile that sends the secret as a token shows it to whoever has the URL. */
function refuseRedirectingSecret(
  was: Webhook,
  after: { webhook: Webhook; profile: Profile },
  asked: WebhookChange,
): void {
  const isMoved = was.url !== after.webhook.url || was.profile !== after.webhook.profile;
  if (!isMoved || asked.secret !== undefined || !sendsSecret(after.profile)) return;
  throw refuse(
    'secret',
    'cannot have the stored secret sent by another profile or to another url; give a secret too',
  );
}

/** Profiles sign and send these as the operator's word, so a tenant that chose them could pass for another. */
function refuseRelabelling(was: Pick<Webhook, 'externalId' | 'metadata'>, is: Webhook): void {
  for (const field of ['externalId', 'metadata'] as const) {
    if (!isDeepStrictEqual(was[field], is[field])) throw refuse(field, `cannot set ${field}`);
  }
}

/** Stored credentials are never shown, and having them sent to a server of one's own would show them. */
function refuseRedirectingCredentials(was: Webhook, is: Webhook, asked: WebhookChange): void {
  if (new URL(was.url).origin === new URL(is.url).origin) return;
  const keepsHeaders = asked.headers
    ? Object.values(asked.headers).includes(HIDDEN)
    : Object.keys(was.credentials.headers).length > 0;
  const keepsAuth = asked.auth === undefined && was.credentials.auth !== undefined;
  if (!keepsHeaders && !keepsAuth) return;
  const field = keepsHeaders ? 'headers' : 'auth';
  throw refuse(field, `cannot take stored ${field} to another server; give ${field} anew with the url`);
}

/** A webhook with fewer limits than its tenant's others must not be pointed at their events. */
async function refuseWidening(db: Queryable, { tenant }: Webhook, hidden: string[], field: string) {
  const exposed = (await pathsHiddenFrom(db, tenant)).find((path) => !hidden.includes(path));
  if (exposed) throw refuse(field, `cannot send this webhook more events unless it redacts ${exposed} too`);
}

/** Which events get through a filter on a hidden value gives that value away. */
function refuseProbingFilter({ filter }: WebhookChange, hidden: string[]): void {
  const probed = filter && hiddenPathReadBy(filter, hidden);
  if (probed) throw refuse('filter', `cannot filter on ${probed}, which is hidden from it`);
}
