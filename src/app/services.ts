import type { Logger } from 'pino';
import { SetupError } from '../core/errors.js';
import { createAddressGuard } from '../outbound/address-guard.js';
import { createMailer, type Mailer } from '../outbound/mail.js';
import { createSender, type Resolver, type Sender } from '../outbound/sender.js';
import { BUILTIN_PROFILES } from '../profiles/builtin/index.js';
import { ConfigCache } from '../routing/config-cache.js';
import { Database, DatabaseUnavailable } from '../store/database.js';
import { adoptEncryptionKey } from '../store/key-check.js';
import { migrate } from '../store/migrate.js';
import { Vault } from '../store/vault.js';
import { DatabaseWatch } from '../store/watch.js';
import { WebhookStore } from '../store/webhooks.js';
import { openTelemetry, type Telemetry } from '../telemetry/telemetry.js';
import { type Settings, tracesUrlOf } from './settings.js';

export interface ServiceOptions {
  settings: Settings;
  log: Logger;
  /** Takes the mail when there is no SMTP_URL. */
  mailFolder?: string;
  resolver?: Resolver;
  now?: () => number;
}

/** What the API and the worker both stand on. */
export interface Services extends Telemetry {
  settings: Settings;
  log: Logger;
  now: () => number;
  db: Database;
  /** Apart from `db`, so that a slow query by a person never holds up a publish or an attempt. */
  hotDb: Database;
  watch: DatabaseWatch;
  webhooks: WebhookStore;
  config: ConfigCache;
  sender: Sender;
  mailer: Mailer | undefined;
  close(): Promise<void>;
}

export async function openServices({
  settings,
  log,
  mailFolder,
  resolver,
  now = Date.now,
}: ServiceOptions): Promise<Services> {
  const { DATABASE_URL: url, SMTP_URL: smtpUrl } = settings;
  const guard = createAddressGuard(settings.HOOKWRIGHT_ALLOW_NETWORKS);
  const sender = createSender({ guard, resolver, proxyUrl: settings.HOOKWRIGHT_PROXY_URL });
  const outlet = smtpUrl ? { smtpUrl } : mailFolder && { folder: mailFolder };
  const mailer = outlet ? createMailer(outlet, settings.HOOKWRIGHT_MAIL_FROM) : undefined;
  const vault = new Vault(settings.HOOKWRIGHT_ENCRYPTION_KEY, settings.HOOKWRIGHT_OTHER_ENCRYPTION_KEYS);
  const db = new Database({ url, connections: 10 });
  const hotDb = new Database({ url, connections: 10, fixedPlans: true });
  const watch = new DatabaseWatch(url);
  const webhooks = new WebhookStore(vault);
  const config = new ConfigCache(hotDb, webhooks);
  const telemetry = await openTelemetry(BUILTIN_PROFILES.keys(), tracesUrlOf(settings), log);

  async function close(): Promise<void> {
    mailer?.close();
    await Promise.all([sender.close(), watch.stop(), db.close(), hotDb.close(), telemetry.tracing?.close()]);
  }

  try {
    await migrate(url);
    const resealed = await adoptEncryptionKey(db, vault);
    if (resealed > 0) log.info({ webhooks: resealed }, 'Stored secrets are now under the new encryption key');
  } catch (error) {
    await close();
    if (!(error instanceof DatabaseUnavailable)) throw error;
    throw new SetupError(`PostgreSQL cannot be reached (${error.message}). Check DATABASE_URL.`);
  }
  watch.on('config', (version) => config.sync(version));
  watch.on('down', (reason) => {
    log.error({ reason }, 'PostgreSQL does not answer');
    db.dropConnections();
    hotDb.dropConnections();
  });
  watch.on('up', () => log.info('PostgreSQL answers again'));
  watch.start();
  return { settings, log, now, db, hotDb, watch, webhooks, config, sender, mailer, ...telemetry, close };
}
