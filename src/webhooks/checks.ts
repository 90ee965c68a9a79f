import { crowdedType } from '../core/matching.js';
import type { Portal } from '../core/portal.js';
import { type FieldError, invalidField, invalidFields, Problem } from '../core/problems.js';
import type { Webhook } from '../core/webhook.js';
import { authProblems } from '../outbound/auth-check.js';
import type { Sender } from '../outbound/sender.js';
import type { Profile } from '../profiles/schema.js';
import { findNamedProfile } from '../routing/profiles.js';
import { activeSubscriptions, holderOfExternalId, type WebhookStore } from '../store/config/webhooks.js';
import type { Database, Queryable } from '../store/postgres/database.js';
import { misfits, parseUrlField, type WebhookChange } from './settings.js';

export interface Dependencies {
  db: Database;
  webhooks: WebhookStore;
  sender: Sender;
  canSendMail: boolean;
  portal: Portal;
}

/** These checks look up names, so they come before the transaction. */
export async function requireReachable(
  { sender, canSendMail }: Dependencies,
  { url, auth, digestEmails }: WebhookChange,
): Promise<void> {
  const problems: FieldError[] = auth ? await authProblems(auth, sender) : [];
  const message = url !== undefined && (await sender.urlProblem(parseUrlField(url).url));
  if (message) problems.push({ path: 'url', message });
  if (digestEmails?.length && !canSendMail) {
    problems.push({
      path: 'digestEmails',
      message: 'cannot be set, because this server has no SMTP_URL to send mail through',
    });
  }
  if (problems.length > 0) throw invalidFields(problems);
}

export async function chosenProfile(db: Queryable, name: string): Promise<Profile> {
  const profile = await findNamedProfile(db, name);
  if (!profile)
    throw invalidField('profile', `there is no profile named ${name}; GET /v1/profiles lists them`);
  return profile;
}

export function requireFit(webhook: Webhook, profile: Profile): void {
  const problems = misfits(webhook, profile);
  if (problems.length > 0) throw invalidFields(problems);
}

export const externalIdTaken = (holder: string) =>
  invalidFields([{ path: 'externalId', message: `is already that of ${holder}` }], 'conflict');

export async function requireFreeExternalId(tx: Queryable, webhook: Webhook): Promise<void> {
  const holder = webhook.externalId === null ? undefined : await holderOfExternalId(tx, webhook);
  if (holder !== undefined && holder !== webhook.id) throw externalIdTaken(holder);
}

export type Reservation = Pick<Webhook, 'id' | 'tenant' | 'profile' | 'events'>;

/** Holds webhooks to their profiles' limits on active ones, counting those that are yet to be saved. */
export class Room {
  constructor(
    private readonly db: Queryable,
    private readonly reserved: Reservation[] = [],
  ) {}

  /** Undefined when no limit applies. */
  async reserve(webhook: Webhook, { limits }: Profile): Promise<Reservation | undefined> {
    const limit = limits.activePerEventType;
    if (limit === undefined || webhook.status !== 'ACTIVE') return undefined;
    const { id, tenant, profile, events } = webhook;
    const unsaved = this.reserved.filter((other) => other.tenant === tenant && other.profile === profile);
    const stored = await activeSubscriptions(this.db, webhook);
    const rivals = new Map([...stored, ...unsaved].map((other) => [other.id, other.events]));
    rivals.delete(id);
    const type = crowdedType(events, [...rivals.values()], limit);
    if (type !== undefined) {
      throw new Problem(
        'webhook_limit',
        `Tenant ${tenant} already has ${limit} active ${profile} webhooks for ${type}, the most allowed.`,
      );
    }
    const reservation = { id, tenant, profile, events };
    this.reserved.push(reservation);
    return reservation;
  }
}

/** A refusal as a result, for one item of many. Anything else fails them all. */
export function asRefusal(error: unknown): { outcome: 'REFUSED'; errors: FieldError[] } {
  if (!(error instanceof Problem)) throw error;
  return { outcome: 'REFUSED', errors: error.errors ?? [{ path: '', message: error.message }] };
}
