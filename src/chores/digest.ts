import type { Logger } from 'pino';
import { messageOf } from '../core/errors.js';
import type { DigestPage } from '../core/workflow-contract.js';
import type { Mailer } from '../outbound/mail.js';
import type { Database } from '../store/database.js';
import * as digests from '../store/digests.js';

const LISTED = 100;
const WEBHOOKS_AT_ONCE = 20;

interface Dependencies {
  db: Database;
  mailer: Mailer | undefined;
  log: Logger;
  now: () => number;
}

/** Sends the next few digests that are due. One that cannot be sent stays due, and holds up no other. */
export async function sendDigests(
  { db, mailer, log, now }: Dependencies,
  afterId: string,
): Promise<DigestPage> {
  const today = new Date(now());
  const due = await digests.digestsDue(db, today, afterId, WEBHOOKS_AT_ONCE);
  const page: DigestPage = { sent: 0, failed: 0, next: due[WEBHOOKS_AT_ONCE - 1]?.id ?? null };
  for (const webhook of due) {
    const failures = await digests.newestFailures(db, webhook.id, LISTED);
    if (!(await digests.claimDigest(db, webhook.id, today))) continue;
    try {
      if (!mailer) throw new Error('SMTP_URL is not set on this worker');
      await mailer.send({ to: webhook.digestEmails, ...compose(webhook, failures) });
      page.sent++;
    } catch (error) {
      log.warn({ webhookId: webhook.id, reason: messageOf(error) }, 'A digest could not be sent');
      await digests.unclaimDigest(db, webhook.id);
      page.failed++;
    }
  }
  return page;
}

/** Names the host alone, since a URL's path or query may be a credential. */
function compose(webhook: digests.DigestRecipient, failures: digests.FailedNotification[]) {
  const count = `${failures.length} failed notification${failures.length === 1 ? '' : 's'}`;
  const entries = failures.map((failure) =>
    [
      `${failure.createdAt.toISOString()}  ${failure.eventType}  ${failure.status}`,
      `  Delivery: ${failure.id}`,
      `  Event:    ${failure.eventId}`,
      `  Attempts: ${failure.attemptCount}`,
      `  Error:    ${failure.lastError}`,
    ].join('\n'),
  );
  const heading =
    `Webhook ${webhook.id} (tenant ${webhook.tenant}) sends to ${new URL(webhook.url).host}.\n` +
    `Below are its newest failed notifications, at most ${LISTED}. Those marked RETRYING will be tried again.`;
  return { subject: `${count} for webhook ${webhook.id}`, text: `${[heading, ...entries].join('\n\n')}\n` };
}
