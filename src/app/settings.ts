import { z } from 'zod';
import { parseDuration } from '../core/duration.js';
import { messageOf, SetupError } from '../core/errors.js';
import { durationField, nameField } from '../core/fields.js';
import { isUrl } from '../core/urls.js';
import { parseNetworks } from '../outbound/address-guard.js';
import { databaseUrlProblem, withExplicitSslMode } from '../store/postgres/connect.js';
import { portalSettings } from './portal-settings.js';

export type Environment = Record<string, string | undefined>;

const wholeNumber = (min: number, max: number) => {
  const message = `must be a whole number from ${min} to ${max}`;
  return z.coerce.number(message).int(message).min(min, message).max(max, message);
};

const hasHost = (url: string) => /^\w+:\/\/[^/]/.test(url) && isUrl(url);
const urlWith = (protocol: RegExp, example: string) =>
  z
    .string()
    .refine(
      (url) => hasHost(url) && protocol.test(new URL(url).protocol.slice(0, -1)),
      `must be a URL such as ${example}`,
    );
const webAddress = urlWith(/^https?$/, 'https://host').transform((url) => url.replace(/\/+$/, ''));

const isHostAndPort = (text: string) => /^[^\s/]+$/.test(text) && isUrl(`http://${text}`);

const encryptionKey = z
  .string()
  .regex(/^[\da-f]{64}$/i, 'must be 64 hex characters; make one with: openssl rand -hex 32');

const networks = z.string().transform((text, context) => {
  try {
    return parseNetworks(text);
  } catch (error) {
    context.addIssue({ code: 'custom', message: `is wrong: ${messageOf(error)}` });
    return z.NEVER;
  }
});

const postgresUrl = (database: string) => {
  const shape = `must be a URL such as postgres://user:password@host:5432/${database}`;
  return z
    .string(`is not set. It ${shape}`)
    .regex(/^postgres(ql)?:\/\//, shape)
    .transform((url, context) => {
      const message = databaseUrlProblem(url);
      if (message) context.addIssue({ code: 'custom', message });
      return withExplicitSslMode(url);
    });
};

/** docs/settings.md describes each. */
const settingsSchema = z.object({
  HOST: z.string().default('127.0.0.1'),
  PORT: wholeNumber(0, 65_535).optional(),
  DATABASE_URL: postgresUrl('hookwright').optional(),
  TEMPORAL_ADDRESS: z
    .string()
    .refine(isHostAndPort, 'must be a host and port, such as localhost:7233')
    .optional(),
  TEMPORAL_NAMESPACE: z.string().default('default'),
  // The SDK would take any other word for false, and send the API key in the clear.
  TEMPORAL_TLS: z.enum(['true', 'false', '1', '0'], 'must be true or false').optional(),
  OTEL_EXPORTER_OTLP_ENDPOINT: webAddress.optional(),
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: urlWith(/^https?$/, 'http://collector:4318/v1/traces').optional(),
  OTEL_SDK_DISABLED: z.stringbool('must be true or false').default(false),
  SMTP_URL: urlWith(/^smtps?$/, 'smtps://user:password@host:465').optional(),
  HOOKWRIGHT_MAIL_FROM: z.string().default('Hookwright <hookwright@localhost>'),
  HOOKWRIGHT_DATA_DIR: z.string().default('.hookwright'),
  HOOKWRIGHT_ADMIN_KEY: z
    .string()
    .regex(/^[!-~]+$/, 'must be ASCII without spaces; make one with: openssl rand -hex 24')
    .optional(),
  HOOKWRIGHT_ENCRYPTION_KEY: encryptionKey.optional(),
  HOOKWRIGHT_OTHER_ENCRYPTION_KEYS: z
    .string()
    .transform((text) => text.split(',').map((key) => key.trim()))
    .pipe(z.array(encryptionKey))
    .default([]),
  HOOKWRIGHT_ALLOW_NETWORKS: networks.default([]),
  HOOKWRIGHT_PROXY_URL: urlWith(/^https?$/, 'http://proxy:3128').optional(),
  HOOKWRIGHT_RETENTION: durationField('1s', '36500d').transform(parseDuration).prefault('90d'),
  HOOKWRIGHT_PAYLOAD_RETENTION: durationField('1s', '36500d').transform(parseDuration).optional(),
  HOOKWRIGHT_AUDIT_RETENTION: durationField('1s', '36500d').transform(parseDuration).prefault('400d'),
  HOOKWRIGHT_DIGEST_AT: z
    .string()
    .regex(/^([01]\d|2[0-3]):[0-5]\d$/, 'must be a time of day in UTC, such as 08:00')
    .default('08:00'),
  HOOKWRIGHT_PUBLIC_URL: webAddress.optional(),
  ...portalSettings,
  HOOKWRIGHT_TEMPORAL_UI_URL: webAddress.optional(),
  HOOKWRIGHT_TEMPORAL_BIN: z.string().optional(),
  HOOKWRIGHT_TASK_QUEUE: nameField.default('hookwright'),
  HOOKWRIGHT_BURST_GROUPING: z.stringbool('must be on or off').default(true),
  HOOKWRIGHT_WORKFLOW_RATE: wholeNumber(1, 100_000).optional(),
  HOOKWRIGHT_MAX_IN_FLIGHT: wholeNumber(1, 1_000_000).default(4096),
  HOOKWRIGHT_LOG_LEVEL: z
    .enum(['debug', 'info', 'warn', 'error', 'silent'], 'must be debug, info, warn, error or silent')
    .default('info'),
});

/** Only these, since the relay may share an environment with a service that has a DATABASE_URL of its own. */
const relaySchema = settingsSchema
  .pick({ HOST: true, PORT: true, HOOKWRIGHT_LOG_LEVEL: true })
  .extend({ HOOKWRIGHT_OUTBOX_URL: postgresUrl('shop') });

export type RelaySettings = z.output<typeof relaySchema>;

export const SETTING_NAMES = Object.keys({ ...settingsSchema.shape, ...relaySchema.shape });

/** Read by the commands that call the API. */
const CLIENT_SETTINGS = ['HOOKWRIGHT_URL', 'HOOKWRIGHT_API_KEY'];

const NEEDED = [
  'DATABASE_URL',
  'TEMPORAL_ADDRESS',
  'HOOKWRIGHT_ADMIN_KEY',
  'HOOKWRIGHT_ENCRYPTION_KEY',
] as const;

export const DEFAULT_PORT = 8080;

/** As given: `dev` supplies what is missing. */
export type GivenSettings = z.output<typeof settingsSchema>;

export type Settings = GivenSettings &
  Record<(typeof NEEDED)[number], string> & {
    /** For the Temporal SDK, which reads its TLS and API key variables itself. */
    environment: Record<string, string>;
  };

/** An empty variable counts as not set, as Compose files and CI systems produce them. */
export function withoutBlanks(environment: Environment): Record<string, string> {
  return Object.fromEntries(
    Object.entries(environment).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : [])),
  );
}

export const readGivenSettings = (environment: Environment) => read(settingsSchema, environment);
export const readRelaySettings = (environment: Environment) => read(relaySchema, environment);

function read<Parsed>(schema: z.ZodType<Parsed>, environment: Environment): Parsed {
  const result = schema.safeParse(withoutBlanks(environment));
  if (result.success) return result.data;
  throw new SetupError(
    result.error.issues.map(({ path, message }) => `${String(path[0])} ${message}`).join('\n'),
  );
}

/** Names that look like ours and are not, which is usually a slip of the keyboard. */
export function unknownSettings(environment: Environment): string[] {
  const known = [...SETTING_NAMES, ...CLIENT_SETTINGS];
  return Object.keys(environment).filter((name) => name.startsWith('HOOKWRIGHT_') && !known.includes(name));
}

/** Undefined when tracing is off. */
export function tracesUrlOf(settings: GivenSettings): string | undefined {
  const { OTEL_EXPORTER_OTLP_ENDPOINT: base, OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: exact } = settings;
  return settings.OTEL_SDK_DISABLED ? undefined : (exact ?? (base && `${base}/v1/traces`));
}

export function readSettings(environment: Environment): Settings {
  const given = readGivenSettings(environment);
  const missing = NEEDED.filter((name) => given[name] === undefined);
  if (missing.length > 0) {
    throw new SetupError(
      `Set ${missing.join(', ')}. Keys can be made with: openssl rand -hex 32\n` +
        'To try Hookwright with no settings at all, run: hookwright dev',
    );
  }
  return { ...given, environment: withoutBlanks(environment) } as Settings;
}
