import { EVERY_TENANT, type Principal } from '../core/access.js';
import type { NewAuditEntry } from '../core/audit.js';
import { changesBetween } from '../core/changes.js';
import { found, invalidField, Problem } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';
import {
  generatePrivateKey,
  privateKeyProblem,
  publicKeysOf,
  sharedKeyType,
  webhookKeyType,
} from '../profiles/keys.js';
import { proofKind, sendsSecret } from '../profiles/proof.js';
import type { Profile } from '../profiles/schema.js';
import { secretProblem } from '../profiles/secrets.js';
import { findNamedProfile, type NamedProfile } from '../routing/profiles.js';
import { audit } from '../store/access/audit.js';
import { deleteProfile, saveProfile } from '../store/config/profiles.js';
import { changeConfig } from '../store/config/version.js';
import type { WebhookStore } from '../store/config/webhooks.js';
import type { Database, Queryable } from '../store/postgres/database.js';
import { shelveProfileKey } from '../store/secrets/profile-keys.js';
import { misfits } from './settings.js';

export interface ProfileChange {
  name: string;
  profile: Profile;
  /** To take the place of the key that the profile has, or would be given. */
  privateKey?: string;
}

async function findOwnProfile(tx: Queryable, name: string): Promise<NamedProfile | undefined> {
  const profile = await findNamedProfile(tx, name);
  if (!profile?.builtin) return profile;
  throw new Problem('conflict', `${name} is built in and read-only. Save a copy under another name.`);
}

async function* usersOf(tx: Queryable, webhooks: WebhookStore, profile: string) {
  let cursor: string | undefined;
  do {
    const page = await webhooks.list(tx, EVERY_TENANT, { profile, limit: 250, cursor });
    yield* page.data;
    cursor = page.nextCursor ?? undefined;
  } while (cursor);
}

const MOVE = 'Save this under another name, and move each webhook to it.';

/** Working these out takes far longer than checking a webhook, and a profile may have thousands. */
const knownExposure = new WeakMap<Profile, { isUnsigned: boolean; sendsSecret: boolean }>();

function exposureOf(profile: Profile) {
  const exposure = knownExposure.get(profile) ?? {
    isUnsigned: proofKind(profile) === 'none',
    sendsSecret: sendsSecret(profile),
  };
  knownExposure.set(profile, exposure);
  return exposure;
}

/** Why a webhook's profile cannot be changed under it, as the rest of a sentence that starts with the webhook. */
function objectionTo(webhook: Webhook, before: Profile, after: Profile): string | undefined {
  const [misfit] = misfits(webhook, after);
  if (misfit) return `would no longer fit: its ${misfit.path} ${misfit.message}.`;

  const [was, is] = [exposureOf(before), exposureOf(after)];
  if (is.isUnsigned && !was.isUnsigned) return `would go unsigned. ${MOVE}`;
  if (is.sendsSecret && !was.sendsSecret && !was.isUnsigned) {
    return `would send the secret that it has so far kept off the wire. ${MOVE}`;
  }
  const { signing } = webhook.options;
  if (webhookKeyType(before, signing) && !webhookKeyType(after, signing)) {
    return `would stop signing with the key pair whose public key its subscriber holds. ${MOVE}`;
  }

  const { previous } = webhook.credentials;
  if (!previous || previous.until <= Date.now() || secretProblem(before, signing, previous.secret)) return;
  const problem = secretProblem(after, signing, previous.secret);
  const until = new Date(previous.until).toISOString();
  return problem && `would no longer fit: its previous secret, in use until ${until}, ${problem}.`;
}

function checkPrivateKey({ profile, privateKey }: ProfileChange): void {
  if (privateKey === undefined) return;
  const type = sharedKeyType(profile);
  const problem = type ? privateKeyProblem(type, privateKey) : 'is only for a profile with sharedKey';
  if (problem) throw invalidField('privateKey', problem);
}

/** The key that the profile is to sign with: the one given, else the one it has, else `spare` or a new one. */
async function chooseKey(db: Queryable, webhooks: WebhookStore, change: ProfileChange, spare?: string) {
  const { name, profile, privateKey } = change;
  const type = sharedKeyType(profile);
  if (!type || privateKey !== undefined) return privateKey;
  const kept = await webhooks.profileKeys.privateKeyOf(db, name);
  const problem = kept && privateKeyProblem(type, kept);
  if (kept && !problem) return kept;
  if (problem && (await usersOf(db, webhooks, name).next()).value) {
    throw new Problem(
      'conflict',
      `Subscribers may hold this profile’s public key, and its key no longer fits: it ${problem}. ` +
        'To replace it, give privateKey.',
    );
  }
  return spare ?? generatePrivateKey(type);
}

/** Names only: a profile's headers and templates may hold a token. */
function entriesFor(
  name: string,
  before: NamedProfile | undefined,
  after: NamedProfile | undefined,
): NewAuditEntry[] {
  if (!before) return [{ action: 'profile.created', subjectId: name }];
  const removed = Object.fromEntries(Object.keys(before).map((field) => [field, null]));
  const changes = changesBetween<object>(before, { ...removed, ...after }).map(({ field }) => ({ field }));
  return changes.length > 0 ? [{ action: 'profile.changed', subjectId: name, changes }] : [];
}

/** A change that would leave a webhook unable to send, or unprotected, is refused. Returns the public key. */
export async function putProfile(
  db: Database,
  webhooks: WebhookStore,
  caller: Principal,
  change: ProfileChange,
) {
  const { name, profile } = change;
  checkPrivateKey(change);
  // An RSA key can take a second to make, and every other change waits for the transaction.
  const spare = await chooseKey(db, webhooks, change);
  return changeConfig(db, async (tx) => {
    const before = await findOwnProfile(tx, name);
    for await (const webhook of usersOf(tx, webhooks, name)) {
      const objection = objectionTo(webhook, before ?? profile, profile);
      if (objection) throw new Problem('conflict', `Webhook ${webhook.id} ${objection}`);
    }
    await saveProfile(tx, { name, definition: profile });
    const privateKey = await chooseKey(tx, webhooks, change, spare);
    if (privateKey === undefined) await shelveProfileKey(tx, name);
    else await webhooks.profileKeys.save(tx, name, privateKey, publicKeysOf(privateKey).publicKeyPem);
    const after = await findOwnProfile(tx, name);
    await audit(tx, caller, entriesFor(name, before, after));
    return after?.publicKeyPem;
  });
}

export function removeProfile(
  db: Database,
  webhooks: WebhookStore,
  caller: Principal,
  name: string,
): Promise<void> {
  return changeConfig(db, async (tx) => {
    await findOwnProfile(tx, name);
    const { value: user } = await usersOf(tx, webhooks, name).next();
    if (user) throw new Problem('conflict', `Webhook ${user.id} still uses this profile.`);
    found(await deleteProfile(tx, name), 'profile');
    await audit(tx, caller, { action: 'profile.deleted', subjectId: name });
  });
}
