import type { Auth } from './auth.js';
import type { StoredStatus } from './delivery.js';
import type { Filter } from './filter.js';
import type { RetryOverride } from './policy.js';

export const WEBHOOK_STATUSES = ['ACTIVE', 'PAUSED', 'FAILED'] as const;
export type WebhookStatus = (typeof WEBHOOK_STATUSES)[number];

export const WEBHOOK_HEALTHS = ['HEALTHY', 'FAILING', 'UNKNOWN'] as const;
export type WebhookHealth = (typeof WEBHOOK_HEALTHS)[number];

export const NAMES_IN_A_LOOKUP = 100;

export const DEFAULT_PROFILE = 'standard';

/** The most that one request may import, pause or activate. */
export const WEBHOOKS_IN_A_BATCH = 250;

/** Stands for a credential in answers. Sent back in a change, it keeps the stored value. */
export const HIDDEN = '***';

/** `auth` as answers show it, with a mask for each secret that they leave out. */
export const maskedAuth = <Shown extends Pick<Auth, 'type' | 'certificate'>>(shown: Shown) => ({
  ...shown,
  ...(shown.type === 'oauth2' && { clientSecret: HIDDEN }),
  ...(shown.certificate && { privateKey: HIDDEN }),
});

/** Stored encrypted. */
export interface Credentials {
  secret: string;
  previous?: { secret: string; until: number };
  urlPassword?: string;
  headers: Record<string, string>;
  auth?: Auth;
  /** Digests of the request that created the webhook and of its first secret, if that request may be repeated. */
  creation?: { request: string; secret: string };
}

export interface WebhookOptions {
  description: string | null;
  timeout: string | null;
  retry: RetryOverride | null;
  wrapper: string | null;
  fields: 'ALL' | 'NON_CUSTOMER_DATA';
  redact: string[];
  signing: 'hmac' | 'ed25519';
}

/** What a webhook's real attempts show. A test is not one, nor is a request that could not be rendered. */
export interface HealthFacts {
  health: WebhookHealth;
  failingSince: Date | null;
  lastError: string | null;
  lastErrorAt: Date | null;
  /** Until when its subscriber has asked to be left alone. It may have passed. */
  restingUntil: Date | null;
}

/** One that has not been stored yet has none. */
export interface Webhook extends Partial<HealthFacts> {
  id: string;
  tenant: string;
  /** The operator's own id for it, unique in its tenant. */
  externalId: string | null;
  metadata: Record<string, string>;
  profile: string;
  /** Without its password. */
  url: string;
  status: WebhookStatus;
  statusReason: string | null;
  events: string[];
  includeDescendants: boolean;
  filter: Filter | null;
  maxConcurrency: number;
  rateLimit: number | null;
  digestEmails: string[];
  options: WebhookOptions;
  credentials: Credentials;
  lastDeliveryStatus: StoredStatus | null;
  createdAt: Date;
  updatedAt: Date;
}

/** What routing needs of a webhook. */
export type Subscriber = Pick<Webhook, 'id' | 'tenant' | 'status' | 'events' | 'filter'>;
