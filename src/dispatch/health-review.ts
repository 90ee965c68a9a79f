import { ENGINE } from '../core/audit.js';
import type { Outcome } from '../core/outcome.js';
import { type HealthRecord, healthAfter, whyItFails } from '../core/webhook-health.js';
import { type Alert, webhookAlert } from '../routing/own-events.js';
import { audit } from '../store/access/audit.js';
import { raiseConfigVersion } from '../store/config/version.js';
import { saveHealth } from '../store/config/webhook-health.js';
import { markWebhookFailed } from '../store/config/webhooks.js';
import { endOf } from '../store/history/attempts.js';
import type { Queryable } from '../store/postgres/database.js';
import type { Entry } from '../store/queue/moves.js';
import type { Result } from './attempt.js';

const isReal = ({ wasSent, job }: Result) => wasSent && !job.event.isTest;

/** Applies the rules of health to one batch of attempts, in the order in which they ended. */
export class HealthReview {
  private readonly changed = new Map<string, HealthRecord>();
  private readonly reasonsToFail = new Map<string, string>();

  constructor(private readonly stored: Map<string, HealthRecord & { url: string }>) {}

  /** A URL that has been replaced does not have the last word: the new one is tried. */
  outcomeOf(result: Result): Outcome {
    const isOverruled = result.outcome.status === 'FAILED' && isReal(result) && this.wasReplaced(result);
    return isOverruled ? { status: 'RETRYING', delayMs: 0 } : result.outcome;
  }

  /** The entry is the delivery as the attempt has left it. */
  note(result: Result, { webhookId, state }: Entry): void {
    const { attempt, destination, restMs } = result;
    const before = this.changed.get(webhookId) ?? this.stored.get(webhookId);
    const error = attempt.error?.message ?? null;
    // A webhook that stays healthy is not written to.
    if (!before || (!error && before.health === 'HEALTHY' && before.lastStatus === 'SUCCEEDED')) return;
    const [outcome, counts] = [this.outcomeOf(result), isReal(result) && !this.wasReplaced(result)];
    const evidence = { startedAt: attempt.startedAt, endedAt: new Date(endOf(attempt)), error, restMs };
    const record = counts ? healthAfter(before, evidence, destination.profile) : before;
    this.changed.set(webhookId, { ...record, lastStatus: outcome.status });

    if (!counts || !error || state === 'CANCELLED' || destination.webhook.status !== 'ACTIVE') return;
    const byReply = outcome.status === 'FAILED' && state === 'FAILED' ? outcome.webhookFailure : undefined;
    const reason = byReply ?? whyItFails(record, destination.profile, evidence.endedAt);
    if (reason) this.reasonsToFail.set(webhookId, reason);
  }

  save(tx: Queryable): Promise<void> {
    return saveHealth(tx, [...this.changed.values()]);
  }

  /** Returns the alerts to raise. */
  async failWebhooks(tx: Queryable): Promise<Alert[]> {
    if (this.reasonsToFail.size > 0) await raiseConfigVersion(tx);
    const alerts: Alert[] = [];
    for (const [id, reason] of this.reasonsToFail) {
      const webhook = await markWebhookFailed(tx, id, reason);
      if (!webhook) continue;
      alerts.push(webhookAlert('webhook.failed', webhook));
      const changes = [{ field: 'status', from: 'ACTIVE', to: 'FAILED' }];
      const subject = { subjectId: id, webhookId: id, tenant: webhook.tenant };
      await audit(tx, ENGINE, { action: 'webhook.failed', ...subject, changes, reason });
    }
    return alerts;
  }

  private wasReplaced({ job, destination }: Result): boolean {
    return destination.webhook.url !== this.stored.get(job.entry.webhookId)?.url;
  }
}
