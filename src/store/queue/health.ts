import type { StoredStatus } from '../../core/delivery.js';
import type { Queryable } from '../postgres/database.js';

/** What a batch of attempts showed about one webhook. */
export interface HealthReport {
  id: string;
  status: StoredStatus;
  /** At least one succeeded. */
  succeeded: boolean;
  /** The first failure after the batch's last success. */
  failed: Date | undefined;
}

/**
 * A webhook that stays healthy is not written to. Sorting keeps two workers from deadlocking.
 * Only 0.1.1 and earlier read `stalled`.
 */
export async function saveHealth(tx: Queryable, reports: HealthReport[]) {
  const rows = await tx.query<{ webhookId: string; failingSince: Date | null }>(
    `insert into webhook_health (stalled, webhook_id, last_status, failing_since)
     select false, r.id, r.status, case when r.succeeded then r.failed else coalesce(h.failing_since, r.failed) end
     from json_to_recordset($1::json) as r(id text, status text, succeeded boolean, failed timestamptz)
       left join lateral (select * from webhook_health where webhook_id = r.id offset 0) h on true
     where r.status <> 'SUCCEEDED' or h.last_status is distinct from 'SUCCEEDED'
     order by r.id
     on conflict (webhook_id) do update
       set last_status = excluded.last_status, failing_since = excluded.failing_since
     returning webhook_id, failing_since`,
    [JSON.stringify(reports)],
  );
  return new Map(rows.map(({ webhookId, failingSince }) => [webhookId, failingSince]));
}
