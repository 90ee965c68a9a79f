import type { z } from 'zod';
import type { Principal } from '../core/access.js';
import { authView } from '../core/auth.js';
import { HIDDEN, type Webhook } from '../core/webhook.js';
import { maskedUrl } from '../outbound/url.js';
import { isPem, keyTypeOf } from '../profiles/keys.js';
import { algorithmOf } from '../profiles/options.js';
import type { Queryable } from '../store/postgres/database.js';
import { type KeyedProfile, publicKeysOfWebhook, usesSecret } from '../webhooks/keys.js';
import { lockView } from '../webhooks/locks.js';
import { profileReader } from '../webhooks/profile-reader.js';
import type { webhookSchema } from './schemas/webhooks.js';
import { withIsoTime } from './views.js';

/** A short secret shows less, since four characters could be most of it. Every PEM ends alike. */
const maskedTail = (secret: string) => {
  const characters = [...secret];
  return `****${characters.length >= 16 && !isPem(secret) ? characters.slice(-4).join('') : ''}`;
};

function webhookView(stored: Webhook, profile: KeyedProfile): z.input<typeof webhookSchema> {
  const { credentials, options, restingUntil, ...webhook } = stored;
  const { secret, previous, urlPassword, headers, auth } = credentials;
  return {
    ...withIsoTime(webhook),
    ...options,
    ...publicKeysOfWebhook(stored, profile),
    ...lockView(stored),
    updatedAt: webhook.updatedAt.toISOString(),
    health: webhook.health ?? 'UNKNOWN',
    failingSince: webhook.failingSince?.toISOString() ?? null,
    lastError: webhook.lastError ?? null,
    lastErrorAt: webhook.lastErrorAt?.toISOString() ?? null,
    restingUntil: restingUntil && restingUntil.getTime() > Date.now() ? restingUntil.toISOString() : null,
    url: maskedUrl(webhook.url, urlPassword !== undefined),
    headers: Object.fromEntries(Object.keys(headers).map((name) => [name, HIDDEN])),
    auth: auth ? authView(auth) : null,
    algorithm: algorithmOf(profile, options.signing),
    usesSecret: usesSecret(profile),
    secretMaskedTail: maskedTail(secret),
    previousSecretExpiresAt:
      previous && previous.until > Date.now() ? new Date(previous.until).toISOString() : null,
  };
}

/** For one request: it reads each profile once. */
export function webhookViews(db: Queryable) {
  const profileOf = profileReader(db);
  return {
    of: async (webhook: Webhook) => webhookView(webhook, await profileOf(webhook.profile)),

    /** Where a profile asks for key pairs, the point is that the subscriber cannot sign. */
    async withSecret(webhook: Webhook, caller: Principal) {
      const profile = await profileOf(webhook.profile);
      const isWithheld = caller.role === 'portal' && keyTypeOf(profile) && !profile.sharedKey;
      return { ...webhookView(webhook, profile), secret: isWithheld ? HIDDEN : webhook.credentials.secret };
    },
  };
}
