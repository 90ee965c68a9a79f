import { ENGINE } from '../core/audit.js';
import { groupBy } from '../core/collections.js';
import { parseDuration } from '../core/duration.js';
import { type Alert, webhookAlert } from '../routing/own-events.js';
import { audit } from '../store/access/audit.js';
import { raiseConfigVersion } from '../store/config/version.js';
import { markWebhookFailed } from '../store/config/webhooks.js';
import { endOf, type Recorded } from '../store/history/attempts.js';
import type { Queryable } from '../store/postgres/database.js';
import { type StreakReport, saveStreaks } from '../store/queue/failure-streaks.js';
import type { HealthReport } from '../store/queue/health.js';
import type { Result } from './attempt.js';

/** What attempts say about their webhooks. */

export type Settled = Result & { recorded: Recorded };

/** By webhook: since when it has had only failures, and how many. */
interface Standing {
  failingSince: Map<string, Date | null>;
  streaks: Map<string, number>;
}

/** A test, or a request that could not be made, is not held against the subscriber. */
const counts = ({ job, wasSent }: Result) => wasSent && !job.isTest;

export function healthOf(id: string, results: Result[]): HealthReport {
  const report: HealthReport = { id, status: 'PENDING', succeeded: false, failed: undefined };
  for (const result of results) {
    const { attempt, outcome } = result;
    report.status = outcome.status;
    report.succeeded ||= !attempt.error;
    if (!attempt.error) report.failed = undefined;
    else if (counts(result)) report.failed ??= attempt.startedAt;
  }
  return report;
}

function streakOf(id: string, results: Result[]): StreakReport {
  const lastSuccess = results.findLastIndex(({ attempt }) => !attempt.error);
  return { id, succeeded: lastSuccess >= 0, failures: results.length - 1 - lastSuccess };
}

/** Issues no statement for webhooks whose profiles set no limit. */
export function countStreaks(tx: Queryable, recorded: Result[]): Promise<Standing['streaks']> {
  const limited = recorded.filter(
    (each) => each.destination.profile.failWebhookAfterFailures && counts(each),
  );
  const byWebhook = groupBy(limited, ({ job }) => job.webhookId);
  return saveStreaks(
    tx,
    [...byWebhook].map(([id, own]) => streakOf(id, own)),
  );
}

function whyWebhookFails({ job, destination, attempt, outcome, recorded }: Settled, standing: Standing) {
  if (outcome.status === 'FAILED' && recorded.status === 'FAILED' && outcome.webhookFailure) {
    return outcome.webhookFailure;
  }
  const { failWebhookAfter: span, failWebhookAfterFailures: most } = destination.profile;
  if (most && (standing.streaks.get(job.webhookId) ?? 0) >= most) {
    return most === 1 ? 'An attempt failed.' : `${most} attempts in a row have failed.`;
  }
  const since = standing.failingSince.get(job.webhookId);
  const tooLong = span && since && endOf(attempt) - since.getTime() >= parseDuration(span);
  return tooLong ? `Every attempt has failed for ${span}.` : undefined;
}

export async function failWebhooks(tx: Queryable, failures: Settled[], standing: Standing) {
  const reasons = new Map<string, string>();
  for (const failure of failures) {
    const { id, status } = failure.destination.webhook;
    const reason = status === 'ACTIVE' && failure.wasSent && whyWebhookFails(failure, standing);
    if (reason) reasons.set(id, reason);
  }
  if (reasons.size > 0) await raiseConfigVersion(tx);
  const alerts: Alert[] = [];
  for (const [id, reason] of reasons) {
    const webhook = await markWebhookFailed(tx, id, reason);
    if (!webhook) continue;
    alerts.push(webhookAlert('webhook.failed', webhook));
    const changes = [{ field: 'status', from: 'ACTIVE', to: 'FAILED' }];
    await audit(tx, ENGINE, {
      action: 'webhook.failed',
      subjectId: id,
      webhookId: id,
      tenant: webhook.tenant,
      changes,
      reason,
    });
  }
  return alerts;
}
