import { EVERY_TENANT } from '../core/access.js';
import { found, Problem } from '../core/problems.js';
import type { Profile } from '../profiles/schema.js';
import { findNamedProfile } from '../routing/profiles.js';
import { changeConfig } from '../store/config-version.js';
import type { Database, Queryable } from '../store/database.js';
import { deleteProfile, saveProfile } from '../store/profiles.js';
import type { WebhookStore } from '../store/webhooks.js';
import { misfits } from './settings.js';

async function refuseBuiltin(tx: Queryable, name: string): Promise<void> {
  if (!(await findNamedProfile(tx, name))?.builtin) return;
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

/** A change that would leave a webhook unable to send is refused. */
export function putProfile(
  db: Database,
  webhooks: WebhookStore,
  name: string,
  profile: Profile,
): Promise<void> {
  return changeConfig(db, async (tx) => {
    await refuseBuiltin(tx, name);
    for await (const webhook of usersOf(tx, webhooks, name)) {
      const [misfit] = misfits(webhook, profile);
      if (!misfit) continue;
      throw new Problem(
        'conflict',
        `Webhook ${webhook.id} would no longer fit: its ${misfit.path} ${misfit.message}.`,
      );
    }
    await saveProfile(tx, { name, definition: profile });
  });
}

export function removeProfile(db: Database, webhooks: WebhookStore, name: string): Promise<void> {
  return changeConfig(db, async (tx) => {
    await refuseBuiltin(tx, name);
    const { value: user } = await usersOf(tx, webhooks, name).next();
    if (user) throw new Problem('conflict', `Webhook ${user.id} still uses this profile.`);
    found(await deleteProfile(tx, name), 'profile');
  });
}
