import { messageOf } from '../../core/errors.js';
import { BadRecord } from './bad-record.js';
import { Scanner } from './scanner.js';

export interface EventRecord {
  /** As it was written. */
  text: string;
  fields: string[];
  line: number;
}

const BATCH_OPENING = /\{\s*"events"\s*:\s*(?=\[)/y;

/**
 * The events in a series of events, arrays and `{"events": […]}`. Each is held back until what follows it has
 * been seen to fit, since one brace too many can end an event early and leave it looking whole.
 */
export async function* readRecords(text: AsyncIterator<string>): AsyncGenerator<EventRecord> {
  const scanner = new Scanner(text);
  for (let next = await scanner.peek(); next !== ''; next = await scanner.peek()) {
    if (next === '[') yield* readArray(scanner);
    else if (next === '{' && (await scanner.skipOpening(BATCH_OPENING))) {
      yield* readArray(scanner);
      if (!(await scanner.skip('}'))) throw await unexpected(scanner, '"}" after the list of events');
    } else {
      const record = await readRecord(scanner);
      const after = await scanner.peek({ stopAtLineEnd: true });
      if (!['', '\n', '{'].includes(after)) throw await unexpected(scanner, 'the end of the line');
      yield record;
    }
  }
}

async function* readArray(scanner: Scanner): AsyncGenerator<EventRecord> {
  await scanner.skip('[');
  for (let ended = await scanner.skip(']'); !ended; ) {
    const record = await readRecord(scanner);
    ended = await scanner.skip(']');
    if (!ended && !(await scanner.skip(','))) throw await unexpected(scanner, '"," or "]"');
    if (!ended) await expectEvent(scanner);
    yield record;
  }
}

async function expectEvent(scanner: Scanner): Promise<void> {
  if ((await scanner.peek()) !== '{') throw await unexpected(scanner, 'an event, which starts with "{"');
}

async function readRecord(scanner: Scanner): Promise<EventRecord> {
  await expectEvent(scanner);
  const { line } = scanner;
  const text = await scanner.takeObject();
  try {
    return { text, line, fields: Object.keys(JSON.parse(text)) };
  } catch (error) {
    const fault = messageOf(error).replace(/(?: in JSON)? at position (\d+).*/, (_, position) => {
      const lines = text.slice(0, Number(position)).split('\n');
      return lines.length > 1
        ? ` on line ${line + lines.length - 1}`
        : ` at character ${Number(position) + 1}`;
    });
    throw new BadRecord(line, `the event is not JSON: ${fault}`);
  }
}

async function unexpected(scanner: Scanner, wanted: string): Promise<BadRecord> {
  const found = await scanner.peek();
  return new BadRecord(
    scanner.line,
    `expected ${wanted}, but ${found ? `found "${found}"` : 'the input ends'}`,
  );
}
