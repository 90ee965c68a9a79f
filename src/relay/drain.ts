import { EVENT_LIMITS } from '../core/event.js';
import type { Api } from './api.js';
import { LISTED_ROWS, type Lister } from './lister.js';
import type { Outbox, Row, Waiting } from './outbox.js';
import { type Refusal, siftRefused } from './refusal.js';
import type { Status } from './status.js';

/** Under the 1 MB that proxies commonly allow. A larger row goes alone. */
const BATCH_BYTES = 900_000;
const ENVELOPE_BYTES = 200;

export interface Drain {
  outbox: Outbox;
  lister: Lister;
  api: Api;
  status: Status;
  stopping: AbortSignal;
}

/**
 * Publishes the committed rows in the order of `seq`, one batch at a time, and deletes each once it is accepted.
 * So a row is only ever sent with or after those that were ahead of it, whatever other relays do.
 */
export async function drain(parts: Drain): Promise<void> {
  for (let isMore = true; isMore && !parts.stopping.aborted; ) {
    const waiting = await parts.lister.list();
    await relayBatches(batchesOf(waiting), parts);
    isMore = waiting.length === LISTED_ROWS;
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

async function relayBatches(batches: Waiting[][], { outbox, api, status, stopping }: Drain) {
  async function setAside(row: Row | Waiting, refusal: Refusal): Promise<void> {
    const seq = await outbox.setAside(row, refusal);
    if (seq !== undefined) status.noteRefused(seq, refusal);
  }

  async function read(batch: Waiting[] = []): Promise<Row[]> {
    const rows: Row[] = [];
    await siftRefused(batch, async (part) => void rows.push(...(await outbox.read(part))), setAside);
    return rows;
  }

  const accepted: Row[] = [];

  async function publish(rows: Row[]): Promise<void> {
    await api.publish(rows.map(({ event }) => event));
    accepted.push(...rows);
  }

  async function deleteAccepted(): Promise<void> {
    const count = await outbox.delete(accepted.splice(0));
    if (count > 0) status.notePublished(count);
  }

  try {
    // While the API has one batch, the database deletes the one before and reads the one after.
    let rows = await read(batches[0]);
    for (let index = 1; index <= batches.length && !stopping.aborted; index++) {
      const publishing = siftRefused(rows, publish, setAside);
      const reading = deleteAccepted().then(() => read(batches[index]));
      await Promise.allSettled([publishing, reading]);
      await publishing;
      rows = await reading;
    }
  } finally {
    await deleteAccepted();
  }
}
