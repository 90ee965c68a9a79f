import { SetupError } from '../../core/errors.js';
import { Database, DatabaseUnavailable } from '../../store/database.js';
import { inspectDatabase } from '../../store/inspection.js';
import { checkEncryptionKey } from '../../store/key-check.js';
import { Vault } from '../../store/vault.js';
import type { GivenSettings } from '../settings.js';
import { type Check, failed, ok, warning } from './finding.js';

export async function* checkDatabase(url: string, settings: GivenSettings): Check {
  const db = new Database({ url, connections: 1 });
  try {
    const found = await inspectDatabase(db);
    yield ok(`PostgreSQL ${found.version} answers.`);
    if (found.encoding !== 'UTF8')
      yield failed(`The database is encoded in ${found.encoding}, and must be in UTF8.`);
    if (found.isReadOnly) yield failed('The database is read-only. Point DATABASE_URL at the primary.');
    if (!found.isDurable)
      yield warning('fsync or synchronous_commit is off, so a crash could lose events that were accepted.');
    if (found.schemaVersion === undefined) {
      yield found.mayCreateTables
        ? ok('There are no tables yet. The first start makes them.')
        : failed('There are no tables yet, and this user may not make them. Make it the database’s owner.');
      return;
    }
    yield ok(`The schema is at version ${found.schemaVersion}.`);
    const { HOOKWRIGHT_ENCRYPTION_KEY: key, HOOKWRIGHT_OTHER_ENCRYPTION_KEYS: otherKeys } = settings;
    if (!key) return;
    await checkEncryptionKey(db, new Vault(key, otherKeys));
    yield ok('The encryption key fits the stored secrets.');
  } catch (error) {
    if (!(error instanceof DatabaseUnavailable)) throw error;
    throw new SetupError(`PostgreSQL cannot be reached (${error.message}). Check DATABASE_URL.`);
  } finally {
    await db.close();
  }
}
