import type { Logger } from 'pino';
import { Counter, Gauge, Registry } from 'prom-client';
import { HookwrightError } from '../client/error.js';
import { messageOf } from '../core/errors.js';
import { processMetrics } from '../telemetry/metrics.js';
import type { Backlog } from './outbox.js';
import type { Refusal } from './refusal.js';

/** How the relay is doing, for its log, `/readyz` and `/metrics`. docs/outbox.md describes each metric. */
export class Status {
  /** Anyone who can reach `/readyz` reads it, so it names no host or user. */
  problem: string | undefined;
  /** Undefined when it cannot be read, and then it is left out rather than shown as empty. */
  backlog: Backlog | undefined;
  private reason: string | undefined;
  private readonly registry = new Registry();
  private readonly published = new Counter(
    this.define('rows_published_total', 'Rows that were accepted and deleted.'),
  );
  private readonly refused = new Counter(this.define('rows_refused_total', 'Rows that were set aside.'));

  constructor(private readonly log: Logger) {}

  noteWorking(): void {
    if (this.problem) this.log.info('The relay is working again');
    this.problem = this.reason = undefined;
  }

  noteFailure(error: unknown): void {
    const reason = messageOf(error);
    this.problem =
      error instanceof HookwrightError
        ? `The API is not accepting events (${error.code})`
        : 'The outbox’s database cannot be used';
    if (reason !== this.reason) this.log.error({ reason }, `${this.problem}, so rows wait`);
    this.reason = reason;
  }

  notePublished(count: number): void {
    this.published.inc(count);
    this.noteWorking();
  }

  /** The reason stays in the table, since it may quote a key from `data`. */
  noteRefused(seq: string, { code }: Refusal): void {
    this.refused.inc();
    this.log.warn({ seq, code }, 'A row was refused, and is in hookwright_outbox_refused with the reason');
  }

  renderMetrics(): Promise<string> {
    const scrape = Registry.merge([this.registry, processMetrics()]);
    const gauge = (name: string, help: string, value: number) =>
      new Gauge({ ...this.define(name, help), registers: [scrape] }).set(value);
    gauge('up', 'Whether the relay can use both the outbox and the API.', Number(!this.problem));
    if (this.backlog) {
      gauge('lag_seconds', 'The age of the oldest committed row in the outbox.', this.backlog.lagSeconds);
      gauge('waiting_rows', 'At most this many rows wait in the outbox.', this.backlog.waiting);
      gauge('refused_rows', 'Rows in hookwright_outbox_refused, counted up to 10,000.', this.backlog.refused);
    }
    return scrape.metrics();
  }

  private define(name: string, help: string) {
    return { name: `hookwright_relay_${name}`, help, registers: [this.registry] };
  }
}
