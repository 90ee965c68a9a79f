import { FROM_PORTAL } from '../core/event.js';
import { newUuid } from '../core/ids.js';
import { errorOf, judge, type Outcome } from '../core/outcome.js';
import { type Reply, rewritten } from '../core/reply.js';
import { restAskedFor } from '../core/webhook-health.js';
import type { Sender } from '../outbound/sender.js';
import { requestedUrl } from '../outbound/url.js';
import { RenderError } from '../profiles/errors.js';
import { keyTypeOf } from '../profiles/keys.js';
import type { Message } from '../profiles/render.js';
import type { Destination, PreparedRequest } from '../routing/destination.js';
import { type Attempt, endOf } from '../store/history/attempts.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Job } from './job.js';

export type AttemptDependencies = Telemetry & { sender: Sender; now: () => number };

export interface Result {
  job: Job;
  attempt: Attempt;
  outcome: Outcome;
  /** How long the subscriber asked to be left alone. */
  restMs?: number;
  destination: Destination;
  /** False when no request could be made of the event. */
  wasSent: boolean;
}

const messageFor = ({ entry, event }: Job, now: number): Message => ({
  event: {
    id: event.id,
    type: entry.eventType,
    tenant: event.tenant,
    createdAt: new Date(event.createdMs),
    attributes: event.attributes,
    data: event.data,
  },
  webhookId: entry.webhookId,
  deliveryId: entry.id,
  attemptId: newUuid(),
  attemptNumber: entry.attemptCount + 1,
  now,
});

/** Renders, signs and sends one request, and judges the reply. Every attempt of every kind goes through here. */
export async function makeAttempt(deps: AttemptDependencies, job: Job, to: Destination): Promise<Result> {
  const [{ entry, event }, message] = [job, messageFor(job, deps.now())];
  const request = prepare(job, to, message);
  const wasSent = !(request instanceof RenderError);
  const reply = wasSent ? await deps.sender.send(to.target, request, to.timeoutMs) : unsendable(request);
  const shown = wasSent ? rewritten(reply, request.withoutEchoes) : reply;
  const [durationMs, error] = [Math.max(0, deps.now() - message.now), errorOf(reply, to.profile)];
  const attempt: Attempt = {
    id: message.attemptId,
    number: message.attemptNumber,
    trigger: entry.trigger,
    startedAt: new Date(message.now),
    url: wasSent ? request.shownUrl : requestedUrl(to.target.url),
    durationMs: wasSent ? durationMs : 0,
    responseStatus: reply.status,
    responseHeaders: shown.headers ?? null,
    responseBody: shown.body,
    error,
    requestHeaders: wasSent ? request.shownHeaders : {},
  };
  const elapsedMs = endOf(attempt) - (entry.scheduleStartedAt ?? attempt.startedAt).getTime();
  // An event never changes, so one that cannot be rendered would fare no better in a retry.
  const position = { step: entry.step, elapsedMs, durationMs, isLast: event.isTest || !wasSent };
  const outcome = judge({ ...reply, error }, to.profile, to.plan, position);
  const result = { job, destination: to, attempt, outcome, restMs: restAskedFor(reply, to.profile), wasSent };
  deps.metrics.noteAttempt(result);
  deps.tracing?.noteAttempt(result);
  return result;
}

function prepare({ event }: Job, destination: Destination, message: Message): PreparedRequest | RenderError {
  // The webhook may have moved to a key pair since the sample was accepted.
  if (event.isTest && FROM_PORTAL in event.attributes && keyTypeOf(destination.profile))
    return new RenderError('invalid', 'data', 'A key pair does not sign data that was chosen in the portal.');
  try {
    return destination.prepare(message);
  } catch (error) {
    if (error instanceof RenderError) return error;
    throw error;
  }
}

/** The API's codes are fixed, and this is the nearest. */
function unsendable({ message }: RenderError): Reply {
  const error = { code: 'connection', message: `Nothing was sent. ${message}` } as const;
  return { status: null, body: null, retryAfterMs: null, error };
}
