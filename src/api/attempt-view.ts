import type { z } from 'zod';
import type { Principal } from '../core/access.js';
import { EVERY_TENANT } from '../core/access.js';
import { mapValues } from '../core/collections.js';
import { found } from '../core/problems.js';
import { maskersOfData } from '../routing/masked-request.js';
import { findNamedProfile } from '../routing/profiles.js';
import { findAnyWebhook } from '../store/config/webhooks.js';
import { attemptsOf } from '../store/history/attempts.js';
import type { Delivery } from '../store/history/deliveries.js';
import type { Queryable } from '../store/postgres/database.js';
import { pathsHiddenFrom } from '../webhooks/portal-limits.js';
import type { attemptSchema } from './schemas/deliveries.js';

/** A request may quote a field that its webhook gets, but that another's redaction hides from the portal. */
async function maskersFor(db: Queryable, { tenant }: Principal, webhookId: string) {
  if (tenant === null || (await pathsHiddenFrom(db, tenant)).length === 0) return undefined;
  const { profile } = found(await findAnyWebhook(db, EVERY_TENANT, webhookId), 'webhook');
  return maskersOfData(await findNamedProfile(db, profile));
}

export async function attemptViews(
  db: Queryable,
  caller: Principal,
  { id, webhookId, attemptCount }: Pick<Delivery, 'id' | 'webhookId' | 'attemptCount'>,
): Promise<z.input<typeof attemptSchema>[]> {
  const attempts = await attemptsOf(db, id, attemptCount);
  const mask = await maskersFor(db, caller, webhookId);
  const shownUrl = (url: string) => mask?.inUrl(url) ?? url;
  return attempts.map((attempt) => ({
    ...attempt,
    startedAt: attempt.startedAt.toISOString(),
    url: attempt.url && shownUrl(attempt.url),
    requestHeaders: mask?.inHeaders(attempt.requestHeaders) ?? attempt.requestHeaders,
    // A redirect often repeats the request's query.
    responseHeaders: mapValues(attempt.responseHeaders ?? {}, shownUrl),
  }));
}
