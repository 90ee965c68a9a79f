import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { ATTEMPT_ERROR_CODES } from '../core/reply.js';
import { VERSION } from '../core/version.js';
import type { Backlog } from '../store/stats/backlog.js';
import type { AttemptFacts } from './facts.js';
import type { HealthReading } from './health.js';

export const METRICS_CONTENT_TYPE = Registry.PROMETHEUS_CONTENT_TYPE;

const OUTCOMES = { SUCCEEDED: 'succeeded', RETRYING: 'retrying', FAILED: 'failed' };
const CUSTOM_PROFILE = 'custom';
const SECONDS = [0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];

const REFUSAL_CODES = ['database_unavailable', 'overloaded', 'internal'] as const;
export type RefusalCode = (typeof REFUSAL_CODES)[number];

/** What is looked up for each scrape. */
export interface Readings {
  up: HealthReading['up'];
  /** Undefined when it could not be read, and then it is left out rather than shown as empty. */
  backlog: Backlog | undefined;
}

let processRegistry: Registry | undefined;

/** Once for the process, because its observers cannot be stopped. */
export function processMetrics(): Registry {
  if (processRegistry) return processRegistry;
  processRegistry = new Registry();
  collectDefaultMetrics({ register: processRegistry });
  // These are gauges with a counter's name, which Prometheus's linter refuses.
  for (const kind of ['handles', 'requests', 'resources'])
    processRegistry.removeSingleMetric(`nodejs_active_${kind}_total`);
  return processRegistry;
}

/** Every label takes its values from a fixed list. docs/operating.md describes each metric. */
export class Metrics {
  private readonly process = processMetrics();
  private readonly registry = new Registry();
  private readonly profiles: Set<string>;

  private readonly events = new Counter(this.define('events_accepted_total', 'Events committed.'));
  private readonly deliveries = new Counter(
    this.define('deliveries_created_total', 'Deliveries made for accepted events.'),
  );
  private readonly refusals = new Counter(
    this.define('publishes_refused_total', 'Requests to publish that were answered with a 5xx.', ['code']),
  );
  private readonly attempts = new Counter(
    this.define('attempts_total', 'Attempts, by what they meant for the delivery.', ['profile', 'outcome']),
  );
  private readonly errors = new Counter(
    this.define('attempt_errors_total', 'Attempts that did not succeed, by cause.', ['code']),
  );
  private readonly duration = new Histogram({
    ...this.define('attempt_duration_seconds', 'From signing a request to its reply.', ['profile']),
    buckets: SECONDS,
  });
  private readonly firstAttempt = new Histogram({
    ...this.define('time_to_first_attempt_seconds', 'From being due to the start of the first attempt.'),
    buckets: [...SECONDS, 300, 1800],
  });

  constructor(builtinProfiles: Iterable<string>) {
    this.profiles = new Set(builtinProfiles);
    // A series that first appears at 1 shows no increase, so an alert would miss the first failure.
    for (const profile of [...this.profiles, CUSTOM_PROFILE]) {
      for (const outcome of Object.values(OUTCOMES)) this.attempts.inc({ profile, outcome }, 0);
    }
    for (const code of ATTEMPT_ERROR_CODES) this.errors.inc({ code }, 0);
    for (const code of REFUSAL_CODES) this.refusals.inc({ code }, 0);
  }

  noteAccepted(events: number, deliveries: number): void {
    this.events.inc(events);
    this.deliveries.inc(deliveries);
  }

  noteRefusal(code: RefusalCode): void {
    this.refusals.inc({ code });
  }

  noteAttempt({ job: { entry }, destination: { webhook }, attempt, outcome }: AttemptFacts): void {
    const profile = this.profiles.has(webhook.profile) ? webhook.profile : CUSTOM_PROFILE;
    this.attempts.inc({ profile, outcome: OUTCOMES[outcome.status] });
    this.duration.observe({ profile }, attempt.durationMs / 1000);
    if (attempt.error) this.errors.inc({ code: attempt.error.code });
    if (attempt.trigger === 'initial')
      this.firstAttempt.observe(
        Math.max(0, attempt.startedAt.getTime() - (entry.deliverAt ?? entry.createdAt).getTime()) / 1000,
      );
  }

  render({ up, backlog }: Readings): Promise<string> {
    const scrape = Registry.merge([this.registry, this.process]);
    const gauge = (name: string, help: string, labels?: string[]) =>
      new Gauge({ ...this.define(name, help, labels), registers: [scrape] });
    gauge('build_info', 'The running version.', ['version']).set({ version: VERSION }, 1);
    gauge('database_up', 'Whether PostgreSQL answers and takes writes.').set(Number(up.database));
    gauge('temporal_up', 'Whether Temporal answers.').set(Number(up.temporal));
    gauge('publishing_up', 'Whether events are being accepted.').set(Number(up.publishing));
    gauge('sending_up', 'Whether due deliveries can go out.').set(Number(up.sending));
    if (backlog) {
      const sizes = gauge('backlog_deliveries', 'Unfinished deliveries in the installation.', ['state']);
      for (const { state, count } of backlog.deliveries) sizes.set({ state }, count);
      gauge('backlog_age_seconds', 'The longest wait of a delivery that is due.').set(backlog.ageSeconds);
      const webhooks = gauge('webhooks', 'Webhooks in the installation.', ['status']);
      for (const { status, count } of backlog.webhooks) webhooks.set({ status }, count);
    }
    return scrape.metrics();
  }

  private define(name: string, help: string, labelNames: string[] = []) {
    return { name: `hookwright_${name}`, help, labelNames, registers: [this.registry] };
  }
}
