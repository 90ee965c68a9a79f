import { EVERY_TENANT } from '../core/access.js';
import { groupBy } from '../core/collections.js';
import { hasSameContent, type StoredEvent } from '../core/event.js';
import { invalidFields, Problem } from '../core/problems.js';
import { deliveriesOfEvents } from '../store/history/deliveries.js';
import { digestOfKey, findEventsByIdOrKey, type KeptEvent } from '../store/history/events.js';
import type { Queryable } from '../store/postgres/database.js';
import { batchSizeOf, type Draft, keyAt, type Publication, pathOf, type Receipt } from './publication.js';

/** What is stored already under the ids and keys in hand. */
export interface Known {
  byId: Map<string, Receipt & { event: KeptEvent }>;
  byKey: Map<string | null | undefined, Receipt & { event: KeptEvent }>;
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
  return {
    byId: new Map(receipts.map((receipt) => [receipt.event.id, receipt])),
    byKey: new Map(receipts.map((receipt) => [receipt.event.idempotencyKey, receipt])),
  };
}

/** Of an erased event, only what is left can be compared. */
function repeats({ event }: { event: StoredEvent & { erasedAt?: Date | null } }, draft: Draft): boolean {
  const { data, attributes, orderingKey } = event.erasedAt ? event : draft;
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
    if (sameShape && repeats(byKey, draft)) return byKey;
    throw new Problem('idempotency_conflict', 'This Idempotency-Key was first used with other content.');
  }
  const byId = draft.id === undefined ? undefined : (known.byId.get(draft.id) ?? inThisRequest.get(draft.id));
  if (!byId || repeats(byId, draft)) return byId;
  const error = { path: `${pathOf(publication, index)}id`, message: 'was first used with other content' };
  throw invalidFields([error], 'idempotency_conflict');
}

const findByKey = ({ byKey }: Known, key: string) =>
  byKey.size > 0 ? (byKey.get(key) ?? byKey.get(digestOfKey(key))) : undefined;
