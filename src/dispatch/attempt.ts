import { FROM_PORTAL } from '../core/event.js';
import { newUuid } from '../core/ids.js';
import { errorOf, judge, type Outcome } from '../core/outcome.js';
import { rewritten } from '../core/reply.js';
import { restAskedFor } from '../core/webhook-health.js';
import type { Sender } from '../outbound/sender.js';
import { requestedUrl } from '../outbound/url.js';
import { RenderError } from '../profiles/errors.js';
import { keyTypeOf } from '../profiles/keys.js';
import type { Message } from '../profiles/render.js';
import type { Destination, PreparedRequest } from '../routing/destination.js';
import type { Attempt } from '../store/history/attempts.js';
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

type Exchange = Omit<Attempt, 'id' | 'number' | 'trigger' | 'startedAt'> & Pick<Result, 'outcome' | 'restMs'>;

const messageFor = (job: Job, now: number): Message => ({
  event: {
    id: job.eventId,
    type: job.eventType,
    tenant: job.eventTenant,
    createdAt: new Date(job.eventCreatedMs),
    attributes: job.attributes,
    data: job.data,
  },
  webhookId: job.webhookId,
  deliveryId: job.id,
  attemptId: newUuid(),
  attemptNumber: job.attemptCount + 1,
  now,
});

/** Renders, signs and sends one request, and judges the reply. Every attempt of every kind goes through here. */
export async function makeAttempt(
  deps: AttemptDependencies,
  job: Job,
  destination: Destination,
): Promise<Result> {
  const message = messageFor(job, deps.now());
  const request = refusalToSign(job, destination) ?? tryToPrepare(destination, message);
  const wasSent = !(request instanceof RenderError);
  const { outcome, restMs, ...exchange } = wasSent
    ? await send(deps, job, destination, request, message.now)
    : unsendable(request, destination);
  const { attemptId: id, attemptNumber: number } = message;
  const attempt = { id, number, trigger: job.trigger, startedAt: new Date(message.now), ...exchange };
  const result = { job, destination, attempt, outcome, restMs, wasSent };
  deps.metrics.noteAttempt(result);
  deps.tracing?.noteAttempt(result);
  return result;
}

/** The webhook may have moved to a key pair since the sample was accepted. */
function refusalToSign({ isTest, attributes }: Job, { profile }: Destination): RenderError | undefined {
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

async function send(
  { sender, now }: AttemptDependencies,
  job: Job,
  { target, timeoutMs, profile, plan }: Destination,
  request: PreparedRequest,
  startedAt: number,
): Promise<Exchange> {
  const reply = await sender.send(target, request, timeoutMs);
  const durationMs = Math.max(0, now() - startedAt);
  const error = errorOf(reply, profile);
  const shown = rewritten(reply, request.withoutEchoes);
  return {
    url: request.shownUrl,
    durationMs,
    responseStatus: reply.status,
    responseHeaders: shown.headers ?? null,
    responseBody: shown.body,
    error,
    requestHeaders: request.shownHeaders,
    restMs: restAskedFor(reply, profile),
    outcome: judge({ ...reply, error }, profile, plan, {
      step: job.step,
      elapsedMs: startedAt + durationMs - (job.scheduleStartedAt?.getTime() ?? startedAt),
      durationMs,
      isTest: job.isTest,
    }),
  };
}

/** An event never changes, so a retry would fare no better. The API's codes are fixed, and this is the nearest. */
function unsendable({ message }: RenderError, { target }: Destination): Exchange {
  return {
    url: requestedUrl(target.url),
    durationMs: 0,
    responseStatus: null,
    responseHeaders: null,
    responseBody: null,
    error: { code: 'connection', message: `Nothing was sent. ${message}` },
    requestHeaders: {},
    outcome: { status: 'FAILED' },
  };
}
