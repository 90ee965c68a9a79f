import { SetupError } from '../../core/errors.js';
import type { Queryable } from '../postgres/database.js';
import { ownerOf } from './profile-keys.js';
import type { Vault } from './vault.js';

const OWNER = 'key check';

/** Refuses to go on with keys that cannot open what is stored. */
export async function checkEncryptionKey(db: Queryable, vault: Vault): Promise<void> {
  // `doctor` also asks this of a database that has yet to be migrated.
  const lacksProfileKeys = (await db.query(`select where to_regclass('profile_keys') is null`)).length > 0;
  const used = await db.query<{ keyId: string }>(
    `select distinct split_part(sealed, '.', 1) as key_id from (
       select sealed from key_check union all select credentials from webhooks where credentials is not null
       ${lacksProfileKeys ? '' : 'union all select private_key from profile_keys'}) stored`,
  );
  if (used.every(({ keyId }) => vault.hasKey(keyId))) return;
  throw new SetupError(
    'HOOKWRIGHT_ENCRYPTION_KEY is not the key that the secrets in this database were encrypted with. ' +
      'Set the right one. To change keys, put the old one in HOOKWRIGHT_OTHER_ENCRYPTION_KEYS.',
  );
}

/** A value that was replaced meanwhile is left alone. */
async function reseal(
  db: Queryable,
  vault: Vault,
  [table, key, column]: string[],
  owner: (id: string) => string,
) {
  const select = `select ${key} as id, ${column} as sealed from ${table} where split_part(${column}, '.', 1) <> $1`;
  for (let count = 0; ; ) {
    const stale = await db.query<{ id: string; sealed: string }>(`${select} limit 500`, [vault.keyId]);
    if (stale.length === 0) return count;
    const rows = stale.map(({ id, sealed }) => ({
      id,
      sealed,
      fresh: vault.seal(owner(id), vault.open(owner(id), sealed)),
    }));
    await db.query(
      `update ${table} t set ${column} = fresh from json_to_recordset($1::json) as r(id text, sealed text, fresh text)
       where t.${key} = r.id and ${column} = sealed`,
      [JSON.stringify(rows)],
    );
    count += stale.length;
  }
}

/** Encrypts with the current key whatever is under another, and returns how many webhooks that was. */
export async function adoptEncryptionKey(db: Queryable, vault: Vault): Promise<number> {
  await db.query('insert into key_check (sealed, is_converted) values ($1, true) on conflict do nothing', [
    vault.seal(OWNER, true),
  ]);
  await checkEncryptionKey(db, vault);
  const resealed = await reseal(db, vault, ['webhooks', 'id', 'credentials'], (id) => id);
  await reseal(db, vault, ['profile_keys', 'profile', 'private_key'], ownerOf);
  await db.query('update key_check set sealed = $1', [vault.seal(OWNER, true)]);
  return resealed;
}
