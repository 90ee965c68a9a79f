import { EVERY_TENANT } from '../core/access.js';
import { Batcher } from '../core/batcher.js';
import { groupBy, sumOf } from '../core/collections.js';
import type { DeliveryStatus } from '../core/delivery.js';
import { EVENT_LIMITS, type EventContent, hasSameContent, type StoredEvent } from '../core/event.js';
import { newId } from '../core/ids.js';
import { invalidFields, Problem } from '../core/problems.js';
import { readConfigVersion } from '../store/config-version.js';
import { type Database, DatabaseUnavailable, isUniqueViolation } from '../store/database.js';
import { deliveriesOfEvents } from '../store/deliveries.js';
import { findEventsByIdOrKey, insertEvents, type NewEvent } from '../store/events.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { ConfigCache } from './config-cache.js';
import { type RoutedDelivery, route } from './route.js';
import { SchemaChecks } from './schema-checks.js';

export interface Draft extends EventContent {
  id: string | undefined;
  /** `data` parsed, for schemas and filters. */
  parsed: unknown;
}

/** One request: all of it is stored or none. */
export interface Publication {
  drafts: Draft[];
  isBatch: boolean;
  idempotencyKey?: string;
  traceparent?: string;
}

export interface Receipt {
  event: StoredEvent;
  isNew: boolean;
  deliveries: { id: string; webhookId: string; status: DeliveryStatus }[];
}

interface Plan {
  receipts: Receipt[];
  events: NewEvent[];
  deliveries: RoutedDelivery[];
}

/** What is stored already under the ids and keys in hand. */
interface Known {
  byId: Map<string, Receipt & { event: NewEvent }>;
  byKey: Map<string | null | undefined, Receipt & { event: NewEvent }>;
}

const GROUP_BYTES = 512 * 1024;
const ROW_BYTES = 500;
const RACE_TRIES = 5;

/** A header cannot hold a line break, so no other key and position give the same text. */
const keyAt = ({ idempotencyKey }: Publication, index: number) =>
  idempotencyKey && `${idempotencyKey}\n${index}`;
const batchSizeOf = ({ isBatch, drafts, idempotencyKey }: Publication) =>
  isBatch && idempotencyKey ? drafts.length : null;
const pathOf = ({ isBatch }: Publication, index: number) => (isBatch ? `events.${index}.` : '');

/** Stores events with their deliveries. Requests that arrive together share one statement and one commit. */
export class Publisher {
  private readonly checks = new SchemaChecks();
  private readonly batcher = new Batcher<Publication, Receipt[]>((group) => this.store(group), {
    concurrency: 2,
    maxWeight: GROUP_BYTES,
    weigh: ({ drafts }) => sumOf(drafts, ({ data }) => data.length + ROW_BYTES),
  });

  constructor(
    private readonly db: Database,
    private readonly config: ConfigCache,
    private readonly telemetry: Telemetry,
  ) {}

  /** Resolves only after the commit. */
  publish(publication: Publication): Promise<Receipt[]> {
    const { tracing } = this.telemetry;
    if (!tracing) return this.batcher.add(publication);
    return tracing.publish(publication.traceparent, (traceparent) =>
      this.batcher.add({ ...publication, traceparent }),
    );
  }

  private async store(group: Publication[], tries = 1): Promise<(Receipt[] | Error)[]> {
    const [version, known] = await Promise.all([readConfigVersion(this.db), this.lookUp(group)]);
    this.config.sync(version);
    const now = new Date();
    const plans = await Promise.all(
      group.map((each) => this.plan(each, known, now).catch((error: Error) => error)),
    );
    const sound = plans.filter((plan): plan is Plan => !(plan instanceof Error));
    const events = sound.flatMap((plan) => plan.events);
    const deliveries = sound.flatMap((plan) => plan.deliveries);
    try {
      if (events.length > 0) await insertEvents(this.db, events, deliveries);
    } catch (error) {
      if (error instanceof DatabaseUnavailable) throw error;
      if (group.length > 1) return this.storeEachAlone(group);
      // Another request won the race for an id or key, and the next look-up will find it.
      if (isUniqueViolation(error) && tries < RACE_TRIES) return this.store(group, tries + 1);
      throw error;
    }
    this.telemetry.metrics.noteAccepted(events.length, deliveries.length);
    return plans.map((plan) => (plan instanceof Error ? plan : plan.receipts));
  }

  private async storeEachAlone(group: Publication[]) {
    const results: (Receipt[] | Error)[] = [];
    for (const each of group) results.push(...(await this.store([each]).catch((error: Error) => [error])));
    return results;
  }

  private async lookUp(group: Publication[]): Promise<Known> {
    const ids = group.flatMap(({ drafts }) => drafts.flatMap(({ id }) => id ?? []));
    const keys = group.flatMap((each) => each.drafts.flatMap((_, index) => keyAt(each, index) || []));
    const events = ids.length + keys.length > 0 ? await findEventsByIdOrKey(this.db, ids, keys) : [];
    const eventIds = events.map(({ id }) => id);
    const stored = events.length > 0 ? await deliveriesOfEvents(this.db, EVERY_TENANT, eventIds) : [];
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

  private async plan(publication: Publication, known: Known, now: Date): Promise<Plan> {
    const plan: Plan = { receipts: [], events: [], deliveries: [] };
    const inThisRequest = new Map<string, Receipt>();
    const check = this.checks.forRequest();
    for (const [index, draft] of publication.drafts.entries()) {
      const repeat = findRepeat(publication, index, draft, known, inThisRequest);
      if (repeat) {
        plan.receipts.push(repeat);
        continue;
      }
      const path = pathOf(publication, index);
      const validate = await this.config.validators.get(draft.type);
      const violations = validate ? await check(() => validate(draft.parsed)) : [];
      if (violations.length > 0) {
        const located = violations.map((violation) => ({ ...violation, path: path + violation.path }));
        throw invalidFields(located, 'schema_violation');
      }
      const event = newEvent(publication, index, draft, now);
      const deliveries = route(event, draft.parsed, await this.config.subscribers.get(draft.tenant));
      const receipt = { event, isNew: true, deliveries: deliveries.map(summarise) };
      if (draft.id) inThisRequest.set(draft.id, receipt);
      plan.receipts.push(receipt);
      plan.events.push(event);
      for (const delivery of deliveries) plan.deliveries.push(delivery);
      if (index > 0 && plan.deliveries.length > EVENT_LIMITS.batchDeliveries) {
        const most = EVENT_LIMITS.batchDeliveries.toLocaleString('en');
        throw new Problem(
          'too_large',
          `A batch may make at most ${most} deliveries. Send fewer events at once.`,
        );
      }
    }
    return plan;
  }
}

function newEvent(publication: Publication, index: number, draft: Draft, createdAt: Date): NewEvent {
  const { id = newId('evt'), parsed: _, ...content } = draft;
  const idempotencyKey = keyAt(publication, index);
  const { traceparent } = publication;
  return { id, ...content, createdAt, idempotencyKey, batchSize: batchSizeOf(publication), traceparent };
}

function summarise({ id, webhook }: RoutedDelivery): Receipt['deliveries'][number] {
  return { id, webhookId: webhook.id, status: webhook.status === 'ACTIVE' ? 'PENDING' : 'HELD' };
}

/** The first answer for an id or key that has been seen, provided that the content is the same. */
function findRepeat(
  publication: Publication,
  index: number,
  draft: Draft,
  known: Known,
  inThisRequest: Map<string, Receipt>,
): Receipt | undefined {
  const key = keyAt(publication, index);
  const byKey = key ? known.byKey.get(key) : undefined;
  if (byKey) {
    const { event } = byKey;
    const sameShape = event.batchSize === batchSizeOf(publication) && (draft.id ?? event.id) === event.id;
    if (sameShape && hasSameContent(event, draft)) return byKey;
    throw new Problem('idempotency_conflict', 'This Idempotency-Key was first used with other content.');
  }
  const byId = draft.id === undefined ? undefined : (known.byId.get(draft.id) ?? inThisRequest.get(draft.id));
  if (!byId || hasSameContent(byId.event, draft)) return byId;
  const error = { path: `${pathOf(publication, index)}id`, message: 'was first used with other content' };
  throw invalidFields([error], 'idempotency_conflict');
}
