import { only, type Queryable } from '../postgres/database.js';
import type { Vault } from './vault.js';

/** No webhook's id holds a space, so one's sealed value never opens as the other's. */
const ownerOf = (profile: string) => `The key of profile ${profile}`;

/** The key pairs that profiles share among their webhooks, with the private halves encrypted. */
export class ProfileKeyStore {
  constructor(private readonly vault: Vault) {}

  async privateKeyOf(db: Queryable, profile: string): Promise<string | undefined> {
    const [row] = await db.query<{ privateKey: string }>(
      'select private_key from profile_keys where profile = $1',
      [profile],
    );
    return row && this.vault.open<string>(ownerOf(profile), row.privateKey);
  }

  async save(tx: Queryable, profile: string, privateKey: string, publicKeyPem: string): Promise<void> {
    await tx.query(
      `insert into profile_keys (profile, private_key, public_key) values ($1, $2, $3)
       on conflict (profile) do update set private_key = excluded.private_key, public_key = excluded.public_key`,
      [profile, this.vault.seal(ownerOf(profile), privateKey), publicKeyPem],
    );
  }

  /** Encrypts with the current key whatever is under another. A key that was replaced meanwhile is left alone. */
  async reseal(db: Queryable): Promise<void> {
    const { vault } = this;
    const stale = await db.query<{ profile: string; privateKey: string }>(
      `select profile, private_key from profile_keys where split_part(private_key, '.', 1) <> $1`,
      [vault.keyId],
    );
    for (const { profile, privateKey } of stale) {
      await db.query('update profile_keys set private_key = $3 where profile = $1 and private_key = $2', [
        profile,
        privateKey,
        vault.seal(ownerOf(profile), vault.open(ownerOf(profile), privateKey)),
      ]);
    }
  }
}

/** The private key stays, since it may have no other copy and the profile may be changed back. */
export async function shelveProfileKey(tx: Queryable, profile: string): Promise<void> {
  await tx.query('update profile_keys set public_key = null where profile = $1', [profile]);
}

/** `doctor` also asks this of a database that has yet to be migrated. */
export async function keysThatSealProfileKeys(db: Queryable): Promise<{ keyId: string }[]> {
  const { present } = only(
    await db.query<{ present: boolean }>(`select to_regclass('profile_keys') is not null as present`),
  );
  return present
    ? db.query(`select distinct split_part(private_key, '.', 1) as key_id from profile_keys`)
    : [];
}
