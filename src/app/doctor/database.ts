import { Database } from '../../store/postgres/database.js';
import { rehearseMigration, type SchemaState } from '../../store/schema/migrate.js';
import { warningsOf } from '../../store/schema/requirements.js';
import { checkEncryptionKey } from '../../store/secrets/key-check.js';
import { Vault } from '../../store/secrets/vault.js';
import type { GivenSettings } from '../settings.js';
import { type Check, ok, warning } from './finding.js';

/** It runs what a start runs, so the two refuse the same databases. */
export async function* checkDatabase(url: string, settings: GivenSettings): Check {
  const found = await rehearseMigration(url);
  yield ok(`PostgreSQL ${found.version} answers.`);
  yield* warningsOf(found).map(warning);
  yield ok(describeSchema(found));
  const { HOOKWRIGHT_ENCRYPTION_KEY: key, HOOKWRIGHT_OTHER_ENCRYPTION_KEYS: otherKeys } = settings;
  if (!key || !found.isInstalled) return;
  const db = new Database({ url, schema: found.schema, connections: 1 });
  await checkEncryptionKey(db, new Vault(key, otherKeys)).finally(() => db.close());
  yield ok('The encryption key fits the stored secrets.');
}

function describeSchema({ schema, isInstalled, schemaVersion, pendingMigrations }: SchemaState): string {
  if (!isInstalled) return `There are no tables yet. The first start makes them in the schema ${schema}.`;
  const next = pendingMigrations > 0 ? ' The next start upgrades it.' : '';
  return `The schema is at version ${schemaVersion}, in ${schema}.${next}`;
}
