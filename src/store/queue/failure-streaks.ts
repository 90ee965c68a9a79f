import type { Queryable } from '../postgres/database.js';

/** What a batch of attempts did to one webhook's run of failures. */
export interface StreakReport {
  id: string;
  succeeded: boolean;
  /** Those after the batch's last success. */
  failures: number;
}

/** Returns the streaks that grew. Each adds to the row as it is once locked, so workers lose none of each other's. */
export async function saveStreaks(tx: Queryable, reports: StreakReport[]): Promise<Map<string, number>> {
  const ended = reports.filter(({ succeeded }) => succeeded).map(({ id }) => id);
  const grown = reports.filter(({ failures }) => failures > 0);
  const [, rows] = await Promise.all([
    ended.length > 0 && tx.query('delete from failure_streaks where webhook_id = any($1::text[])', [ended]),
    grown.length === 0
      ? []
      : tx.query<{ webhookId: string; failures: number }>(
          `insert into failure_streaks as s (webhook_id, failures)
           select * from json_to_recordset($1::json) as r(id text, failures integer) order by id
           on conflict (webhook_id) do update set failures = s.failures + excluded.failures
           returning webhook_id, failures`,
          [JSON.stringify(grown)],
        ),
  ]);
  return new Map(rows.map(({ webhookId, failures }) => [webhookId, failures]));
}

/** While a profile has no limit, successes end no streak, so what was counted before says nothing. */
export async function forgetStreaksOfProfile(tx: Queryable, profile: string): Promise<void> {
  await tx.query(
    'delete from failure_streaks s using webhooks w where w.id = s.webhook_id and w.profile = $1',
    [profile],
  );
}
