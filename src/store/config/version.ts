import { type Database, only, type Queryable } from '../postgres/database.js';
import { ANNOUNCE_CONFIG } from '../postgres/watch.js';

export async function readConfigVersion(db: Queryable): Promise<number> {
  return only(await db.query<{ version: number }>('select version from config_version')).version;
}

/** Also locks out every other change to settings until the transaction ends. */
export async function raiseConfigVersion(tx: Queryable): Promise<void> {
  await tx.query(`update config_version set version = version + 1 returning ${ANNOUNCE_CONFIG}`);
}

/** Every change to webhooks, tenants, profiles or event types runs in one of these, one at a time. */
export function changeConfig<Result>(
  db: Database,
  change: (tx: Queryable) => Promise<Result>,
): Promise<Result> {
  return db.transaction(async (tx) => {
    await raiseConfigVersion(tx);
    return change(tx);
  });
}
