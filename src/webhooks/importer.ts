import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Principal } from '../core/access.js';
import { Problem } from '../core/problems.js';
import type { Profile } from '../profiles/schema.js';
import { audit } from '../store/access/audit.js';
import { changeWebhooks } from '../store/config/webhook-changes.js';
import { type Dependencies, type Reservation, requireReachable } from './checks.js';
import { changeEntries, creationEntry } from './history.js';
import { hasMaskedAuth } from './import-differences.js';
import type { ImportRow } from './import-matches.js';
import { type CheckedRow, type ImportResult, planImport, type Step } from './import-plan.js';
import { secretFor } from './keys.js';
import { parseUrlField } from './settings.js';

export interface ImportRequest {
  /** A Problem stands for a row that did not parse. */
  rows: (ImportRow | Problem)[];
  dryRun: boolean;
  update: boolean;
  reservations: Reservation[];
}

const LOOKUPS_AT_ONCE = 20;

/** Answers for each row, in order. All that is slow happens before the one transaction that saves them. */
export async function importWebhooks(
  deps: Dependencies,
  caller: Principal,
  request: ImportRequest,
): Promise<ImportResult[]> {
  const { db, webhooks } = deps;
  const { dryRun, update } = request;
  const rows: (CheckedRow | Problem)[] = [];
  for (let start = 0; start < request.rows.length; start += LOOKUPS_AT_ONCE) {
    const some = request.rows.slice(start, start + LOOKUPS_AT_ONCE);
    rows.push(...(await Promise.all(some.map((row) => check(deps, row).catch(onlyProblem)))));
    await nextTurn();
  }

  const secrets = new Map<unknown, string>();
  async function secretOf(row: ImportRow, profile: Profile) {
    // Key pairs are slow to make, and a dry run shows none.
    const key = dryRun ? `${row.profile} ${row.signing}` : row;
    const secret = secrets.get(key) ?? (await secretFor(profile, row.signing));
    secrets.set(key, secret);
    return secret;
  }

  const options = { update, secretOf, reservations: dryRun ? request.reservations : [] };
  const foreseen = await planImport(db, webhooks, rows, options);
  if (dryRun) return foreseen.map(({ result }) => asForecast(result));
  if (!foreseen.some(({ save }) => save)) return foreseen.map(({ result }) => result);
  return changeWebhooks(db, async (tx) => {
    const steps = await planImport(tx, webhooks, rows, options);
    const changed = steps.flatMap(({ save }) => save ?? []);
    if (changed.length > 0) await webhooks.saveAll(tx, changed);
    await audit(tx, caller, steps.flatMap(entriesOf));
    return steps.map(({ result: { reservation: _, ...result } }) => result);
  });
}

function entriesOf({ before, save }: Step) {
  if (!save) return [];
  const entries = before ? changeEntries('webhook.changed', before, save) : [creationEntry(save)];
  return entries.map((entry) => ({ ...entry, details: { via: 'import' } }));
}

function onlyProblem(error: unknown): Problem {
  if (error instanceof Problem) return error;
  throw error;
}

async function check(deps: Dependencies, row: ImportRow | Problem): Promise<CheckedRow> {
  if (row instanceof Problem) throw row;
  parseUrlField(row.url);
  const auth = hasMaskedAuth(row.auth) ? undefined : row.auth;
  return {
    row,
    unreachable: (await requireReachable(deps, { ...row, auth }).catch(onlyProblem)) ?? undefined,
  };
}

function asForecast({ id, secret: _secret, publicKeyPem: _key, ...result }: ImportResult): ImportResult {
  return result.outcome === 'CREATED' ? result : { id, ...result };
}
