import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { inBatches } from '../../src/cli/publish/batches.js';
import { decodeStream } from '../../src/cli/publish/decode.js';
import { readRecords } from '../../src/cli/publish/records.js';
import { utf16le } from './support.js';

const A = '{"type":"a","data":{"n":49.90,"big":9007199254740993,"t":"São 🙄 上 \\\\\\" }{ ]","events":[]}}';
const B = '{"type":"b","data":{}}';
const PRETTY = '{\r\n  "type": "a",\r\n  "data": {\r\n    "n": 1.10\r\n  }\r\n}';

async function* inChunks(bytes, size) {
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size);
}

async function read(input, { size = 65_536, encoding } = {}) {
  const records = [];
  try {
    const text = decodeStream(inChunks(Buffer.from(input), size), encoding);
    for await (const batch of inBatches(readRecords(text))) records.push(...batch);
    return { texts: records.map(({ text }) => text), lines: records.map(({ line }) => line) };
  } catch (error) {
    return { texts: records.map(({ text }) => text), fault: `${error.line}: ${error.message}` };
  }
}

describe.each([1, 7, 65_536])('in chunks of %i bytes', (size) => {
  test.each([
    ['one event', A, [A], [1]],
    ['a pretty-printed event', `\r\n${PRETTY}\r\n`, [PRETTY], [2]],
    ['JSON Lines with CRLF and gaps', `${A}\r\n\r\n${B}\r\n${B}`, [A, B, B], [1, 3, 4]],
    ['an array', `[\n${PRETTY},\n${B}\n]\n`, [PRETTY, B], [2, 8]],
    ['a batch', `{\n "events" :\n [${A},\n${B}]\n}`, [A, B], [3, 4]],
    ['joined Windows files', `\ufeff${A}\r\n\ufeff${B}\r\n`, [A, B], [1, 2]],
    ['nothing', ' [] {"events":[]}\n', [], []],
  ])('%s', async (_, input, texts, lines) => {
    expect(await read(input, { size })).toEqual({ texts, lines });
  });

  test.each([
    ['UTF-16LE', utf16le],
    ['UTF-16BE', (text) => utf16le(text).swap16()],
    ['UTF-16LE with no mark', (text) => Buffer.from(text, 'utf16le')],
    ['UTF-32', (text) => iconv.encode(text, 'utf-32le', { addBOM: true })],
  ])('%s', async (_, encode) => {
    expect(await read(encode(`${A}\r\n${B}\r\n`), { size })).toEqual({ texts: [A, B], lines: [1, 2] });
  });
});

test('a legacy encoding is refused at its line, and read once it is named', async () => {
  const legacy = '{"type":"a","data":{"t":"São €"}}';
  const bytes = iconv.encode(`${B}\n${legacy}\n${B}`, 'windows-1252');
  expect(await read(bytes)).toEqual({ texts: [B], fault: expect.stringMatching(/^2: .*not valid UTF-8/) });
  expect((await read(bytes, { encoding: 'windows-1252' })).texts).toEqual([B, legacy, B]);
});

test.each([
  ['half a surrogate pair', utf16le(`${B}\n{"type":"\ud800"}\n${B}`), /^2: .*not valid UTF-16LE/],
  ['a character cut short', Buffer.from(`${B}\n{"type":"é`).subarray(0, -1), /^2: .*not valid UTF-8/],
  ['a missing brace', `${B}\n{"type":"a","data":{}\n${B}\n`, /^2: .*lacks a closing brace/],
  ['a missing quote', `${B}\n{"type":"a,"data":{}}\n${B}\n`, /^2: .*string is not closed/],
  ['a missing comma', `${B}\n{\n"type":"a"\n"data":{}}`, /^2: .*not JSON.* on line 4$/],
  ['a brace that ends an event early', `${B}\n${B},"tenant":"t"}\n`, /^2: expected the end of the line/],
  ['the same in an array', `[${B},\n${B},"tenant":"t"}]`, /^2: expected an event/],
  ['an array cut short', `[${B},\n${B}`, /^2: .*the input ends/],
  ['text that is not JSON', `${B}\ntype,data\n`, /^2: expected an event.*found "t"/],
  ['an endless event', `${B}\n{"data":"${'x'.repeat(3_000_000)}`, /^2: .*over 1 MiB/],
])('%s is named by its line, after the events before it', async (_, input, fault) => {
  expect(await read(input)).toEqual({ texts: [B], fault: expect.stringMatching(fault) });
});

test.each([
  ['JSON Lines', '', `${B}\n`],
  ['an array on one line', '[', `${B},`],
  ['a batch on one line', '{"events":[', `${B},`],
])('endless %s is read no further than it is used', async (_, opening, item) => {
  let given = 0;
  let taken = 0;
  async function* endless() {
    yield Buffer.from(opening);
    for (;;) {
      given += 100;
      yield Buffer.from(item.repeat(100));
    }
  }
  for await (const batch of inBatches(readRecords(decodeStream(endless())))) {
    taken += batch.length;
    expect(given - taken).toBeLessThanOrEqual(200);
    if (taken > 3000) break;
  }
  expect(taken).toBeGreaterThan(3000);
});
