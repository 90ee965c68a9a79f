import { EVERY_TENANT } from '../core/access.js';
import { groupBy } from '../core/collections.js';
import { hasSameContent } from '../core/event.js';
import { invalidFields, Problem } from '../core/problems.js';
import { deliveriesOfEvents } from '../store/history/deliveries.js';
import { findEventsByIdOrKey, type NewEvent } from '../store/history/events.js';
import type { Queryable } from '../store/postgres/database.js';
import { digestOfKey, ERASED_DATA, erasedAmong } from '../store/retention/erased-events.js';
import { batchSizeOf, type Draft, keyAt, type Publication, pathOf, type Receipt } from './publication.js';

/** What is stored already under the ids and keys in hand. */
export interface Known {
  byId: Map<string, Receipt & { event: NewEvent }>;
  byKey: Map<string | null | undefined, Receipt & { event: NewEvent }>;
  erased: Map<string, Date>;
}

export async function lookUp(db: Queryable, group: Publication[]): Promise<Known> {
  const ids = group.flatMap(({ drafts }) => drafts.flatMap(({ id }) => id ?? []));
  const keys = group.flatMap((each) => each.drafts.flatMap((_, index) => keyAt(each, index) || []));
  const storedKeys = [...keys, ...keys.map(digestOfKey)];
  const events = ids.length + keys.length > 0 ? await findEventsByIdOrKey(db, ids, storedKeys) : [];
  const eventIds = events.map(({ id }) => id);
  const stored = events.length > 0 ? await deliveriesOfEvents(db, EVERY_TENANT, eventIds) : [];
  const deliveries = groupBy(stored, ({ eventId }) => eventId);
  const receipts = events.map((event) => ({
    event,
    isNew: false,
    // Those that a recovery added later were not in the first answer.
    deliveries: (deliveries.get(event.id) ?? [])
      .filter(({ createdAt }) => createdAt.getTime() === event.createdAt.getTime())
      .map(({ id, webhookId, status }) => ({ id, webhookId, status })),
  }));
  const emptyIds = events.filter(({ data }) => data === ERASED_DATA).map(({ id }) => id);
  return {
    byId: new Map(receipts.map((receipt) => [receipt.event.id, receipt])),
    byKey: new Map(receipts.map((receipt) => [receipt.event.idempotencyKey, receipt])),
    erased: await erasedAmong(db, emptyIds),
  };
}

/** Of an erased event, only what is left can be compared. */
function repeats({ event }: Receipt, draft: Draft, { erased }: Known): boolean {
  const { data, attributes, orderingKey } = erased.has(event.id) ? event : draft;
  return hasSameContent(event, { ...draft, data, attributes, orderingKey });
}

/** The first answer for an id or key that has been seen, provided that the content is the same. */
export function findRepeat(
  publication: Publication,
  index: number,
  draft: Draft,
  known: Known,
  inThisRequest: Map<string, Receipt>,
): Receipt | undefined {
  const key = keyAt(publication, index);
  const byKey = key ? findByKey(known, key) : undefined;
  if (byKey) {
    const { event } = byKey;
    const sameShape = event.batchSize === batchSizeOf(publication) && (draft.id ?? event.id) === event.id;
    if (sameShape && repeats(byKey, draft, known)) return byKey;
    throw new Problem('idempotency_conflict', 'This Idempotency-Key was first used with other content.');
  }
  const byId = draft.id === undefined ? undefined : (known.byId.get(draft.id) ?? inThisRequest.get(draft.id));
  if (!byId || repeats(byId, draft, known)) return byId;
  const error = { path: `${pathOf(publication, index)}id`, message: 'was first used with other content' };
  throw invalidFields([error], 'idempotency_conflict');
}

const findByKey = ({ byKey, erased }: Known, key: string) =>
  byKey.get(key) ?? (erased.size > 0 ? byKey.get(digestOfKey(key)) : undefined);
