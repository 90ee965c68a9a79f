import type { Queryable } from '../postgres/database.js';
import type { Vault } from './vault.js';

/** No webhook's id holds a space, so one's sealed value never opens as the other's. */
export const ownerOf = (profile: string) => `The key of profile ${profile}`;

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
}

/** The private key stays, since it may have no other copy and the profile may be changed back. */
export async function shelveProfileKey(tx: Queryable, profile: string): Promise<void> {
  await tx.query('update profile_keys set public_key = null where profile = $1', [profile]);
}
