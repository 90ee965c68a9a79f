import type { Logger } from 'pino';
import { messageOf } from '../core/errors.js';
import type { DigestPage } from '../core/workflow-contract.js';
import type { Mail, Mailer } from '../outbound/mail.js';
import * as digests from '../store/history/digests.js';
import type { Database } from '../store/postgres/database.js';

const LISTED = 100;
const WEBHOOKS_AT_ONCE = 20;

interface Dependencies {
  db: Database;
  mailer: Mailer | undefined;
  log: Logger;
  now: () => number;
}

/**
 * Sends the next few digests that are due. One that cannot be sent stays due, and holds up no other.
 * A run keeps its first page's `asOf`, so that a retry after midnight does not write to everyone again.
 */
export async function sendDigests(
  deps: Dependencies,
  afterId: string,
  asOf = deps.now(),
): Promise<DigestPage> {
  const { db } = deps;
  const today = new Date(asOf);
  if (!afterId) await digests.forgetOldDeferrals(db, today);
  const due = await digests.digestsDue(db, today, afterId, WEBHOOKS_AT_ONCE);
  const page: DigestPage = { sent: 0, failed: 0, next: due[WEBHOOKS_AT_ONCE - 1]?.id ?? null, asOf };
  for (const webhook of due) {
    const failures = await digests.newestFailures(db, webhook.id, LISTED);
    const to = await digests.claimRecipients(db, webhook, today);
    if (to.length === 0) continue;
    const { sent, deferred } = await send(deps, webhook.id, { to, ...compose(webhook, failures) });
    if (sent) page.sent++;
    if (deferred.length === 0) continue;
    await digests.deferRecipients(db, webhook.id, today, deferred);
    page.failed++;
  }
  return page;
}

async function send({ mailer, log }: Dependencies, webhookId: string, mail: Mail) {
  try {
    if (!mailer) throw new Error('SMTP_URL is not set on this worker');
    const refusals = await mailer.send(mail);
    for (const { recipient, reason, permanent } of refusals) {
      const message = permanent
        ? 'A recipient of a digest was refused for good'
        : 'A recipient of a digest was deferred';
      log.warn({ webhookId, recipient, reason }, message);
    }
    const refused = new Set(refusals.map(({ recipient }) => recipient.toLowerCase()));
    return {
      sent: mail.to.some((address) => !refused.has(address.toLowerCase())),
      deferred: refusals.filter(({ permanent }) => !permanent).map(({ recipient }) => recipient),
    };
  } catch (error) {
    log.warn({ webhookId, reason: messageOf(error) }, 'A digest could not be sent');
    return { sent: false, deferred: mail.to };
  }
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
