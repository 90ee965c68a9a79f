import { FROM_PORTAL } from '../core/event.js';
import { newUuid } from '../core/ids.js';
import { errorOf, judge, type Outcome } from '../core/outcome.js';
import { type AttemptError, type Reply, rewritten } from '../core/reply.js';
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

const NO_REPLY: Reply = { status: null, body: null, retryAfterMs: null, error: null };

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
export async function makeAttempt(
  deps: AttemptDependencies,
  job: Job,
  destination: Destination,
): Promise<Result> {
  const message = messageFor(job, deps.now());
  const request = refusalToSign(job.event, destination) ?? tryToPrepare(destination, message);
  const wasSent = !(request instanceof RenderError);
  const reply = wasSent
    ? await deps.sender.send(destination.target, request, destination.timeoutMs)
    : NO_REPLY;
  const durationMs = wasSent ? Math.max(0, deps.now() - message.now) : 0;
  const error = wasSent ? errorOf(reply, destination.profile) : unsendable(request);
  const shown = wasSent ? rewritten(reply, request.withoutEchoes) : reply;
  const attempt: Attempt = {
    id: message.attemptId,
    number: message.attemptNumber,
    trigger: job.entry.trigger,
    startedAt: new Date(message.now),
    url: wasSent ? request.shownUrl : requestedUrl(destination.target.url),
    durationMs,
    responseStatus: reply.status,
    responseHeaders: shown.headers ?? null,
    responseBody: shown.body,
    error,
    requestHeaders: wasSent ? request.shownHeaders : {},
  };
  const outcome: Outcome = wasSent ? outcomeOf(reply, attempt, job, destination) : { status: 'FAILED' };
  const result = {
    job,
    destination,
    attempt,
    outcome,
    restMs: restAskedFor(reply, destination.profile),
    wasSent,
  };
  deps.metrics.noteAttempt(result);
  deps.tracing?.noteAttempt(result);
  return result;
}

/** The webhook may have moved to a key pair since the sample was accepted. */
function refusalToSign(
  { isTest, attributes }: Job['event'],
  { profile }: Destination,
): RenderError | undefined {
  if (!isTest || !(FROM_PORTAL in attributes) || !keyTypeOf(profile)) return undefined;
  return new RenderError('invalid', 'data', 'A key pair does not sign data that was chosen in the portal.');
}

function tryToPrepare(destination: Destination, message: Message): PreparedRequest | RenderError {
  try {
    return destination.prepare(message);
  } catch (error) {
    if (error instanceof RenderError) return error;
    throw error;
  }
}

function outcomeOf(reply: Reply, attempt: Attempt, { entry, event }: Job, { profile, plan }: Destination) {
  const { startedAt, durationMs, error } = attempt;
  const elapsedMs = endOf(attempt) - (entry.scheduleStartedAt ?? startedAt).getTime();
  return judge({ ...reply, error }, profile, plan, {
    step: entry.step,
    elapsedMs,
    durationMs,
    isTest: event.isTest,
  });
}

/** An event never changes, so a retry would fare no better. The API's codes are fixed, and this is the nearest. */
const unsendable = ({ message }: RenderError): AttemptError => ({
  code: 'connection',
  message: `Nothing was sent. ${message}`,
});
