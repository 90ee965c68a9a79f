import { setImmediate as nextTurn } from 'node:timers/promises';
import { type FieldError, invalidField, Problem } from '../core/problems.js';
import { DEFAULT_PROFILE, type Webhook } from '../core/webhook.js';
import type { Profile } from '../profiles/schema.js';
import type { WebhookStore } from '../store/config/webhooks.js';
import type { Queryable } from '../store/postgres/database.js';
import { asRefusal, type Reservation, Room, requireFit } from './checks.js';
import { differences, isMasked, unmaskedAuth } from './import-differences.js';
import { type ImportRow, loadMatches } from './import-matches.js';
import { forSubscriber } from './keys.js';
import { lockLimits } from './locks.js';
import { profileReader } from './profile-reader.js';
import { hasFirstSecret, wasCreatedBy, withCreation } from './repeats.js';
import { applyChange, newWebhook } from './settings.js';

export interface ImportResult {
  outcome: 'CREATED' | 'UPDATED' | 'UNCHANGED' | 'REFUSED';
  id?: string;
  changed?: string[];
  kept?: string[];
  secret?: string;
  publicKeyPem?: string;
  reservation?: Reservation;
  errors?: FieldError[];
}

export interface CheckedRow {
  row: ImportRow;
  /** Stands in the way only of a row that changes something. */
  unreachable?: Problem;
}

export interface Step {
  result: ImportResult;
  save?: Webhook;
  before?: Webhook;
}

export interface PlanOptions {
  update: boolean;
  reservations: Reservation[];
  /** For a row that has none. */
  secretOf(row: ImportRow, profile: Profile): Promise<string>;
}

/** This process may be sending deliveries too. */
const ROWS_AT_A_TURN = 20;

/** What an import of these rows does. It writes nothing, so a dry run is the same code as a real one. */
export async function planImport(
  db: Queryable,
  webhooks: WebhookStore,
  rows: (CheckedRow | Problem)[],
  { update, reservations, secretOf }: PlanOptions,
): Promise<Step[]> {
  const sound = rows.flatMap((each) => (each instanceof Problem ? [] : each.row));
  const matchOf = await loadMatches(db, webhooks, sound);
  const room = new Room(db, [...reservations]);
  const profileOf = profileReader(db);

  async function create({ row, unreachable }: CheckedRow): Promise<Step> {
    if (unreachable) throw unreachable;
    if (row.secret && isMasked(row.secret)) {
      throw invalidField('secret', 'is masked; give the secret itself, or none to have one generated');
    }
    const profile = await profileOf(row.profile ?? DEFAULT_PROFILE);
    const secret = row.secret ?? (await secretOf(row, profile));
    const status = (row.status ?? 'ACTIVE') === 'ACTIVE' ? 'ACTIVE' : 'PAUSED';
    const webhook = newWebhook({ ...row, secret, status, auth: unmaskedAuth(row.auth, undefined) }, profile);
    webhook.id = row.id ?? webhook.id;
    requireFit(webhook, profile);
    const result: ImportResult = {
      outcome: 'CREATED',
      id: webhook.id,
      reservation: await room.reserve(webhook, profile),
    };
    if (row.secret) return { result, save: webhook };
    return {
      result: { ...result, ...forSubscriber(webhook, profile) },
      save: withCreation(webhook, requestOf(row)),
    };
  }

  async function compare({ row, unreachable }: CheckedRow, before: Webhook): Promise<Step> {
    const { secret, ...change } = row;
    const profile = await profileOf(row.profile ?? before.profile);
    const after = applyChange(
      before,
      { ...change, auth: unmaskedAuth(row.auth, before.credentials.auth) },
      profile,
    );
    const changed = differences(before, after);
    const kept = secret && !isMasked(secret) && secret !== before.credentials.secret ? ['secret'] : [];
    // The run that generated its secret may have been killed before it had the answer.
    const isRepeat = wasCreatedBy(before, requestOf(row)) && hasFirstSecret(before);
    const known = { id: before.id, ...(isRepeat && forSubscriber(before, await profileOf(before.profile))) };
    if (changed.length === 0 || !update) {
      return { result: { outcome: 'UNCHANGED', ...known, kept: [...changed, ...kept] } };
    }
    if (unreachable) throw unreachable;
    requireFit(after, profile);
    const takesRoom = changed.includes('events') || changed.includes('profile');
    const reservation = takesRoom ? await room.reserve(after, profile) : undefined;
    return {
      result: { outcome: 'UPDATED', ...known, changed, kept, reservation },
      save: lockLimits(before, after, changed),
      before,
    };
  }

  async function plan(each: CheckedRow | Problem): Promise<Step> {
    if (each instanceof Problem) throw each;
    const match = matchOf(each.row);
    return match ? compare(each, match) : create(each);
  }

  const steps: Step[] = [];
  for (const each of rows) {
    steps.push(await plan(each).catch((error) => ({ result: asRefusal(error) })));
    if (steps.length % ROWS_AT_A_TURN === 0) await nextTurn();
  }
  return steps;
}

const requestOf = ({ status: _, ...row }: ImportRow) => ({ imported: row });
