import { Batcher, eachAlone } from '../core/batcher.js';
import { sumOf } from '../core/collections.js';
import { EVENT_LIMITS } from '../core/event.js';
import { newId } from '../core/ids.js';
import { invalidFields, Problem } from '../core/problems.js';
import { type Database, DatabaseUnavailable, isUniqueViolation } from '../store/postgres/database.js';
import { insertEvents, type NewEvent } from '../store/queue/accept.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { ConfigCache } from './config-cache.js';
import { batchSizeOf, type Draft, keyAt, type Publication, pathOf, type Receipt } from './publication.js';
import { findRepeat, type Known, lookUp } from './repeats.js';
import { type RoutedDelivery, route } from './route.js';
import { SchemaChecks } from './schema-checks.js';

export type { Draft, Receipt };

interface Plan {
  receipts: Receipt[];
  events: NewEvent[];
  deliveries: RoutedDelivery[];
}

const GROUP_BYTES = 512 * 1024;
const ROW_BYTES = 500;
const RACE_TRIES = 5;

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

  /** The first try takes the cached settings on trust, and the statement that stores its plans checks them. */
  private async store(group: Publication[], tries = 1): Promise<(Receipt[] | Error)[]> {
    const known = await lookUp(this.db, group);
    const trusted = tries === 1 ? this.config.known : undefined;
    const now = new Date();
    const plans = await Promise.all(
      group.map((each) => this.plan(each, known, now).catch((error: Error) => error)),
    );
    const sound = plans.filter((plan): plan is Plan => !(plan instanceof Error));
    const events = sound.flatMap((plan) => plan.events);
    const deliveries = sound.flatMap((plan) => plan.deliveries);
    try {
      const version = await insertEvents(this.db, events, deliveries, trusted);
      this.config.sync(version);
      if (version !== (trusted ?? version)) return this.store(group, tries + 1);
    } catch (error) {
      if (error instanceof DatabaseUnavailable) throw error;
      if (group.length > 1) return eachAlone(group, (one) => this.store(one));
      // Another request won the race for an id or key, and the next look-up will find it.
      if (isUniqueViolation(error) && tries < RACE_TRIES) return this.store(group, tries + 1);
      throw error;
    }
    this.telemetry.metrics.noteAccepted(events.length, deliveries.length);
    return plans.map((plan) => (plan instanceof Error ? plan : plan.receipts));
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
