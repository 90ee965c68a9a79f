import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText } from '../../src/core/decode-text.js';
import { UNICODE_ENCODERS } from '../input/encodings.js';

const SEEDED = { seed: 20_240, numRuns: 200 };
const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const json = fc.string({ unit: 'binary' }).map((text) => JSON.stringify({ text: `${text}\ufffd\ufeff` }));

test.each(Object.entries(UNICODE_ENCODERS))('%s is recognised, with or without its mark', (_, encode) => {
  fc.assert(
    fc.property(json, fc.constantFrom('', '\ufeff'), (text, mark) => {
      expect(decodeText(encode(mark + text))).toBe(text);
    }),
    SEEDED,
  );
});

test('bytes read as UTF-8 are refused or kept exactly', () => {
  fc.assert(
    fc.property(fc.uint8Array({ maxLength: 4 }), (tail) => {
      const bytes = Buffer.concat([Buffer.from('{"a":"'), tail]);
      const isValid = Buffer.from(bytes.toString()).equals(bytes);
      if (isValid) expect(Buffer.from(decodeText(bytes))).toEqual(bytes);
      else expect(() => decodeText(bytes)).toThrow('not valid UTF-8');
    }),
    SEEDED,
  );
});

test.each([
  ['windows-1252', '22 80 e7 22', '"€ç"'],
  ['ISO-8859-1', '22 ed 22', '"í"'],
  ['shift_jis', '22 95 5c 22', '"表"'],
  ['utf-16', '22 c3 a7 22', '"ç"'],
  ['windows-1252', 'ef bb bf 22 c3 a7 22', '"ç"'],
])('declared as %s, %s is %s', (charset, bytes, text) => expect(decodeText(hex(bytes), charset)).toBe(text));

test.each([
  [undefined, '22 ed a0 80 22', 'not valid UTF-8'],
  [undefined, 'ff fe 22 00 00 d8 22 00', 'not valid UTF-16LE'],
  [undefined, 'fe ff 00 22 00', 'not valid UTF-16BE'],
  [undefined, '22 00 00 00 00 00 11 00', 'not valid UTF-32LE'],
  [undefined, '22 00 00 00 22 00', 'not valid UTF-32LE'],
  [undefined, '00 00 00 22 00 00 d8 00', 'not valid UTF-32BE'],
  ['us-ascii', '22 e7 22', 'not valid US-ASCII'],
  ['windows-1252', '22 81 22', 'not valid WINDOWS-1252'],
  ['shift_jis', '22 22 95', 'not valid SHIFT_JIS'],
  ['klingon', '22 22', '"klingon" is unknown'],
  ['constructor', '22 22', '"constructor" is unknown'],
  ['base64', '22 22', '"base64" is unknown'],
])('declared as %s, %s is refused: %s', (charset, bytes, message) => {
  expect(() => decodeText(hex(bytes), charset)).toThrow(message);
});
