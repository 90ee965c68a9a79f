import type { Trigger } from '../../core/delivery.js';
import type { AttemptError } from '../../core/reply.js';
import type { Queryable } from '../postgres/database.js';

export interface Attempt {
  id: string;
  number: number;
  trigger: Trigger;
  startedAt: Date;
  /** With credentials and signatures hidden. Null if a version that did not keep it made the attempt. */
  url: string | null;
  durationMs: number;
  responseStatus: number | null;
  responseHeaders: Record<string, string> | null;
  responseBody: string | null;
  error: AttemptError | null;
  /** With credentials and signatures hidden. */
  requestHeaders: Record<string, string>;
}

export const endOf = ({ startedAt, durationMs }: Attempt) => startedAt.getTime() + durationMs;

export interface AttemptRecord {
  deliveryId: string;
  burstId: string | null;
  attempt: Attempt;
}

export async function insertAttempts(tx: Queryable, records: AttemptRecord[]): Promise<void> {
  if (records.length === 0) return;
  const rows = records.map(({ deliveryId, burstId, attempt }) => ({
    id: attempt.id,
    delivery: deliveryId,
    burst: burstId,
    number: attempt.number,
    trigger: attempt.trigger,
    at: attempt.startedAt.getTime(),
    ms: attempt.durationMs,
    http: attempt.responseStatus,
    body: attempt.responseBody,
    code: attempt.error?.code,
    message: attempt.error?.message,
    headers: attempt.requestHeaders,
    url: attempt.url,
    reply: attempt.responseHeaders,
  }));
  await tx.query(
    `insert into attempts (id, delivery_id, burst_id, number, trigger, started_at, duration_ms, response_status,
                           response_body, error_code, error_message, request_headers, url, response_headers)
     select id, delivery, burst, number, trigger, to_timestamp(at / 1000), ms, http, body, code, message, headers, url,
       reply
     from json_to_recordset($1::json) as (id uuid, delivery uuid, burst uuid, number integer, trigger attempt_trigger,
       at float8, ms integer, http smallint, body text, code text, message text, headers json, url text, reply json)`,
    [JSON.stringify(rows)],
  );
}

/** What an erasure leaves of an attempt. Error messages stay, since they never quote a payload or a reply. */
export const ERASED_ATTEMPT = { url: null, requestHeaders: {}, responseHeaders: null, responseBody: null };

export async function eraseAttempts(tx: Queryable, deliveryIds: string[]): Promise<void> {
  await tx.query(
    `update attempts set url = null, request_headers = '{}', response_headers = null, response_body = null
     where delivery_id = any($1::uuid[])`,
    [deliveryIds],
  );
}

/** Stops at `count`, so that the list agrees with a delivery that was read a moment earlier. */
export function attemptsOf(db: Queryable, deliveryId: string, count: number): Promise<Attempt[]> {
  return db.query<Attempt>(
    `select id, number, trigger, started_at, duration_ms, response_status, response_body, request_headers,
       url, response_headers,
       case when error_code is not null then json_build_object('code', error_code, 'message', error_message) end
         as error
     from attempts where delivery_id = $1 and number <= $2 order by number`,
    [deliveryId, count],
  );
}
