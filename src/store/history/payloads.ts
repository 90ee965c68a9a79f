import type { Scope } from '../../core/access.js';
import { payloadHint } from '../../core/payload-hint.js';
import type { Queryable } from '../postgres/database.js';

/** What a caller may see of payloads. */
export interface PayloadView extends Scope {
  hiddenPaths: string[];
}

/** A list must not cost what its payloads weigh. */
const HINT_CHARACTERS = 2048;

/** By event id. A portal gets none for another tenant's event, even if it has a delivery of it. */
export async function payloadHints(db: Queryable, { tenant, hiddenPaths }: PayloadView, eventIds: string[]) {
  if (eventIds.length === 0) return new Map<string, ReturnType<typeof payloadHint>>();
  const rows = await db.query<{ id: string; start: string }>(
    `select id, substr(data, 1, ${HINT_CHARACTERS}) as start from events
     where id = any($1::text[]) and tenant = coalesce($2, tenant)`,
    [eventIds, tenant],
  );
  return new Map(rows.map(({ id, start }) => [id, payloadHint(start, hiddenPaths)]));
}
