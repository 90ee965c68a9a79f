import type { Logger } from 'pino';
import { Batcher } from '../core/batcher.js';
import { clearTextPasswordWarning, createMailer, type Mailer } from '../outbound/mail.js';
import type { Resolver, Sender } from '../outbound/sender.js';
import { createThreadedSender } from '../outbound/threaded-sender.js';
import { BUILTIN_PROFILES } from '../profiles/builtin/index.js';
import { ConfigCache } from '../routing/config-cache.js';
import { readConfigVersion } from '../store/config/version.js';
import { WebhookStore } from '../store/config/webhooks.js';
import { Vault } from '../store/secrets/vault.js';
import { openTelemetry, type Telemetry } from '../telemetry/telemetry.js';
import { type Settings, tracesUrlOf } from './settings.js';
import { openStore, type Store } from './store.js';
import { tallyingLoop } from './tallying.js';
import { Teardown } from './teardown.js';

export interface ServiceOptions {
  settings: Settings;
  log: Logger;
  /** Takes the mail when there is no SMTP_URL. */
  mailFolder?: string;
  resolver?: Resolver;
  now?: () => number;
}

/** What the API and the worker both stand on. */
export interface Services extends Store, Telemetry {
  settings: Settings;
  log: Logger;
  now: () => number;
  webhooks: WebhookStore;
  config: ConfigCache;
  sender: Sender;
  mailer: Mailer | undefined;
}

export function openServices(options: ServiceOptions): Promise<Services> {
  const { settings, log, mailFolder, resolver, now = Date.now } = options;
  return Teardown.around(async (teardown) => {
    const sender = createThreadedSender({
      allowedNetworks: settings.environment.HOOKWRIGHT_ALLOW_NETWORKS ?? 'none',
      proxyUrl: settings.HOOKWRIGHT_PROXY_URL,
      resolver,
    });
    teardown.add(() => sender.close());
    const { SMTP_URL: smtpUrl } = settings;
    const outlet = smtpUrl ? { smtpUrl } : mailFolder && { folder: mailFolder };
    const mailer = outlet ? createMailer(outlet, settings.HOOKWRIGHT_MAIL_FROM) : undefined;
    teardown.add(() => mailer?.close());
    const mailWarning = smtpUrl && clearTextPasswordWarning(smtpUrl);
    if (mailWarning) log.warn(mailWarning);
    const telemetry = await openTelemetry(BUILTIN_PROFILES.keys(), tracesUrlOf(settings), log);
    teardown.add(() => telemetry.tracing?.close());

    const vault = new Vault(settings.HOOKWRIGHT_ENCRYPTION_KEY, settings.HOOKWRIGHT_OTHER_ENCRYPTION_KEYS);
    const store = await openStore(settings.DATABASE_URL, vault, telemetry.health, log);
    teardown.add(store.close);
    const tallying = tallyingLoop(store.hotDb, log);
    tallying.start();
    // Not waited for, since a frozen database may be holding its statement.
    teardown.add(() => void tallying.stop());
    const webhooks = new WebhookStore(vault);
    const config = new ConfigCache(store.hotDb, webhooks);
    followConfig(store, config);
    return {
      settings,
      log,
      now,
      ...store,
      webhooks,
      config,
      sender,
      mailer,
      ...telemetry,
      close: teardown.run,
    };
  });
}

/** The version is read, not taken from the notification, which may come from another installation. */
function followConfig({ hotDb, watch }: Store, config: ConfigCache): void {
  const reads = new Batcher<void, void>(async (waiting) => {
    config.sync(await readConfigVersion(hotDb));
    return waiting;
  });
  // Whoever next uses the cache reads the version as well.
  watch.on('config', () => reads.add().catch(() => {}));
  watch.on('listening', () => config.clear());
}
