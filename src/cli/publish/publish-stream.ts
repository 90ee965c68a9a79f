import { createHash } from 'node:crypto';
import { type Hookwright, HookwrightError, type Receipt } from '../../client/index.js';
import { reasonOf } from '../failure.js';
import { BadRecord } from './bad-record.js';
import { inBatches } from './batches.js';
import { decodeStream } from './decode.js';
import { type EventRecord, readRecords } from './records.js';

export interface StreamOptions {
  tenant?: string;
  run?: string;
  encoding?: string;
}

export type Published = Receipt & { line: number };

const CONTENT_REFUSALS = [400, 409, 413, 422];

/**
 * Publishes in order, and stops at the first bad record with nothing after it sent. That is what keeps every
 * published record in its place when the bad one is mended or removed.
 */
export async function* publishStream(
  client: Hookwright,
  bytes: AsyncIterable<Buffer>,
  options: StreamOptions,
): AsyncGenerator<Published[]> {
  let place = 0;
  for await (const batch of inBatches(readRecords(decodeStream(bytes, options.encoding)))) {
    const events = batch.map((record) => ({ ...record, text: completed(record, place++, options) }));
    yield* publishInOrder(client, events);
  }
}

/** An event with no id gets one from its text and its place: the same on every run, and another for a twin. */
function completed({ text, fields }: EventRecord, place: number, { tenant, run }: StreamOptions): string {
  const added: { id?: string; tenant?: string } = {};
  if (tenant !== undefined && !fields.includes('tenant')) added.tenant = tenant;
  if (!fields.includes('id')) {
    const hash = createHash('sha256').update(JSON.stringify([run, added.tenant, place]));
    added.id = `evt_${hash.update(text).digest('hex').slice(0, 32)}`;
  }
  const members = JSON.stringify(added).slice(1, -1);
  return members && fields.length > 0 ? `{${members},${text.slice(1)}` : text;
}

/** A refused batch is halved until the bad record stands alone. This also fits a batch to a proxy's size limit. */
async function* publishInOrder(client: Hookwright, events: EventRecord[]): AsyncGenerator<Published[]> {
  try {
    const receipts = await client.publishBatch(events.map(({ text }) => text));
    yield receipts.map((receipt, index) => ({ ...receipt, line: events[index]?.line ?? 0 }));
  } catch (error) {
    if (!(error instanceof HookwrightError && CONTENT_REFUSALS.includes(error.status ?? 0))) throw error;
    const [first, second] = events;
    if (first && !second) throw new BadRecord(first.line, reasonOf(error).replace(/\bevents\.0[.:] ?/g, ''));
    const half = Math.ceil(events.length / 2);
    yield* publishInOrder(client, events.slice(0, half));
    yield* publishInOrder(client, events.slice(half));
  }
}
