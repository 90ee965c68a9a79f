import { EVENT_LIMITS } from '../core/event.js';
import type { Api } from './api.js';
import type { Outbox, Row, Waiting } from './outbox.js';
import { type Refusal, siftRefused } from './refusal.js';

/** Each listing steps over the deleted rows that an open transaction keeps, so one serves many batches. */
const LISTED_ROWS = 20_000;
/** Under the 1 MB that proxies commonly allow. A larger row goes alone. */
const BATCH_BYTES = 900_000;
const ENVELOPE_BYTES = 200;

export interface Drain {
  outbox: Outbox;
  api: Api;
  stopping: AbortSignal;
  onPublished(count: number): void;
  onRefused(seq: string, refusal: Refusal): void;
}

/**
 * Publishes the committed rows in the order of `seq`, one batch at a time, and deletes each once it is accepted.
 * So a row is only ever sent with or after those that were ahead of it, whatever other relays do.
 */
export async function drain(parts: Drain): Promise<{ listingMs: number }> {
  for (;;) {
    const startedAt = performance.now();
    const waiting = await parts.outbox.list(LISTED_ROWS);
    const listingMs = performance.now() - startedAt;
    await relayBatches(batchesOf(waiting), parts);
    if (waiting.length < LISTED_ROWS || parts.stopping.aborted) return { listingMs };
  }
}

function batchesOf(waiting: Waiting[]): Waiting[][] {
  const batches: Waiting[][] = [];
  let room = 0;
  for (const row of waiting) {
    const bytes = row.bytes + ENVELOPE_BYTES;
    if (bytes > room || batches.at(-1)?.length === EVENT_LIMITS.batchEvents) {
      batches.push([]);
      room = BATCH_BYTES;
    }
    batches.at(-1)?.push(row);
    room -= bytes;
  }
  return batches;
}

async function relayBatches(batches: Waiting[][], { outbox, api, stopping, onPublished, onRefused }: Drain) {
  async function setAside(row: Row | Waiting, refusal: Refusal): Promise<void> {
    const seq = await outbox.setAside(row, refusal);
    if (seq !== undefined) onRefused(seq, refusal);
  }

  async function read(batch: Waiting[] = []): Promise<Row[]> {
    const rows: Row[] = [];
    await siftRefused(batch, async (part) => void rows.push(...(await outbox.read(part))), setAside);
    return rows;
  }

  const publish = (rows: Row[]) => api.publish(rows.map(({ event }) => event));

  async function finish(rows: Row[]): Promise<void> {
    const count = await outbox.delete(rows);
    if (count > 0) onPublished(count);
  }

  // While the API has one batch, the database deletes the one before and reads the one after.
  let accepted: Row[] = [];
  let rows = await read(batches[0]);
  for (let index = 1; index <= batches.length && !stopping.aborted; index++) {
    const publishing = siftRefused(rows, publish, setAside);
    const reading = finish(accepted).then(() => read(batches[index]));
    await Promise.allSettled([publishing, reading]);
    await publishing;
    [accepted, rows] = [rows, await reading];
  }
  await finish(accepted);
}
