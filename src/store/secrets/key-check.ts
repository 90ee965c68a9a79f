import { SetupError } from '../../core/errors.js';
import type { Queryable } from '../postgres/database.js';
import { keysThatSealProfileKeys, ProfileKeyStore } from './profile-keys.js';
import type { Vault } from './vault.js';

const OWNER = 'key check';

/** Refuses to go on with keys that cannot open what is stored. */
export async function checkEncryptionKey(db: Queryable, vault: Vault): Promise<void> {
  const used = await db.query<{ keyId: string }>(
    `select split_part(sealed, '.', 1) as key_id from key_check
     union select split_part(credentials, '.', 1) from webhooks where credentials is not null`,
  );
  const all = [...used, ...(await keysThatSealProfileKeys(db))];
  if (all.every(({ keyId }) => vault.hasKey(keyId))) return;
  throw new SetupError(
    'HOOKWRIGHT_ENCRYPTION_KEY is not the key that the secrets in this database were encrypted with. ' +
      'Set the right one. To change keys, put the old one in HOOKWRIGHT_OTHER_ENCRYPTION_KEYS.',
  );
}

/** Encrypts with the current key whatever is under another, and returns how many webhooks that was. */
export async function adoptEncryptionKey(db: Queryable, vault: Vault): Promise<number> {
  await db.query('insert into key_check (sealed, is_converted) values ($1, true) on conflict do nothing', [
    vault.seal(OWNER, true),
  ]);
  await checkEncryptionKey(db, vault);
  let resealed = 0;
  for (;;) {
    const stale = await db.query<{ id: string; credentials: string }>(
      `select id, credentials from webhooks where split_part(credentials, '.', 1) <> $1 limit 500`,
      [vault.keyId],
    );
    if (stale.length === 0) break;
    await db.query(
      `update webhooks w set credentials = r.fresh
       from unnest($1::text[], $2::text[], $3::text[]) r(id, stale, fresh)
       where w.id = r.id and w.credentials = r.stale`,
      [
        stale.map(({ id }) => id),
        stale.map(({ credentials }) => credentials),
        stale.map(({ id, credentials }) => vault.seal(id, vault.open(id, credentials))),
      ],
    );
    resealed += stale.length;
  }
  await new ProfileKeyStore(vault).reseal(db);
  await db.query('update key_check set sealed = $1', [vault.seal(OWNER, true)]);
  return resealed;
}
