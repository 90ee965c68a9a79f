import { setTimeout as sleep } from 'node:timers/promises';
import type { EventRecord } from './records.js';

const BATCH_EVENTS = 500;
const BATCH_CHARACTERS = 1024 * 1024;
/** How long the events from a slow pipe wait for company. */
const LINGER_MS = 250;

/** When reading fails, the records before the fault still come out. */
export async function* inBatches(records: AsyncIterator<EventRecord>): AsyncGenerator<EventRecord[]> {
  const read = () =>
    records.next().then(
      ({ done, value }) => ({ record: done ? undefined : (value as EventRecord), error: undefined }),
      (error: unknown) => ({ record: undefined, error }),
    );
  let coming = read();
  for (let first = await coming; first.record; first = await coming) {
    const lingered = sleep(LINGER_MS, undefined, { ref: false });
    const batch: EventRecord[] = [];
    let characters = 0;
    let record: EventRecord | undefined = first.record;
    while (record) {
      batch.push(record);
      characters += record.text.length;
      coming = read();
      if (batch.length === BATCH_EVENTS || characters >= BATCH_CHARACTERS) break;
      record = (await Promise.race([coming, lingered]))?.record;
    }
    yield batch;
  }
  const { error } = await coming;
  if (error) throw error;
}
