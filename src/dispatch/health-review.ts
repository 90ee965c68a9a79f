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

/** Applies the rules of health to one batch of attempts, in the order in which they ended. */
export class HealthReview {
  private readonly changed = new Map<string, HealthRecord>();
  private readonly reasonsToFail = new Map<string, string>();

  constructor(private readonly stored: Map<string, HealthRecord & { url: string }>) {}

  /** A URL that has been replaced does not have the last word: the new one is tried. */
  outcomeOf(result: Result): Outcome {
    const { outcome, wasSent, job } = result;
    const isOverruled =
      outcome.status === 'FAILED' && wasSent && !job.event.isTest && this.wasReplaced(result);
    return isOverruled ? { status: 'RETRYING', delayMs: 0 } : outcome;
  }

  /** `entry` is the delivery as the attempt has left it. */
  note(result: Result, { state }: Entry): void {
    const { job, attempt, destination, wasSent, restMs } = result;
    const [outcome, before] = [
      this.outcomeOf(result),
      this.changed.get(job.entry.webhookId) ?? this.stored.get(job.entry.webhookId),
    ];
    // A webhook that stays healthy is not written to.
    if (!before || (!attempt.error && before.health === 'HEALTHY' && before.lastStatus === 'SUCCEEDED'))
      return;
    const [endedAt, error] = [new Date(endOf(attempt)), attempt.error?.message ?? null];
    const counts = wasSent && !job.event.isTest && !this.wasReplaced(result);
    const evidence = { startedAt: attempt.startedAt, endedAt, error, restMs };
    const record = counts ? healthAfter(before, evidence, destination.profile) : before;
    this.changed.set(job.entry.webhookId, { ...record, lastStatus: outcome.status });

    if (!counts || !error || state === 'CANCELLED' || destination.webhook.status !== 'ACTIVE') return;
    const byReply = outcome.status === 'FAILED' && state === 'FAILED' ? outcome.webhookFailure : undefined;
    const reason = byReply ?? whyItFails(record, destination.profile, endedAt);
    if (reason) this.reasonsToFail.set(job.entry.webhookId, reason);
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
      const { tenant } = webhook;
      await audit(tx, ENGINE, {
        action: 'webhook.failed',
        subjectId: id,
        webhookId: id,
        tenant,
        changes,
        reason,
      });
    }
    return alerts;
  }

  private wasReplaced({ job, destination }: Result): boolean {
    return destination.webhook.url !== this.stored.get(job.entry.webhookId)?.url;
  }
}
