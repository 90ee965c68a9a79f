import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'vitest';
import { UNICODE_ENCODERS } from '../encodings.js';
import { dataIn } from '../support.js';

const FOLDER = new URL('../../../examples/events/', import.meta.url);
const read = (name) => readFileSync(new URL(name, FOLDER), 'utf8').trim();
const latin1 = (text) => Buffer.from(text, 'latin1');

/** Each gives a body, and perhaps the charset to declare. */
const SAME_EVENT = [
  ...Object.values(UNICODE_ENCODERS).flatMap((encode) => [
    (text) => [encode(text)],
    (text) => [encode(`\ufeff${text}\r\n`)],
  ]),
  (text) => [latin1(text), 'windows-1252'],
  (text) => [latin1(text), '"ISO-8859-1"'],
  (text) => [`\r\n \t${text}\r\n\r\n`],
  (text) => [`{"data":${dataIn(text)},"type":"${JSON.parse(text).type}"}`],
];

/** These change the bytes of `data`, which are then the ones to keep. */
const RESPELT = [
  (data) => JSON.stringify(JSON.parse(data), null, '\t').replaceAll('\n', '\r\n'),
  (data) => data.replace(/[^ -~]/g, (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`),
  (data) => data.normalize('NFD'),
  (data) => data.replaceAll('":"', '":" \u00a0Ａ\\t\\u001b[32m'),
  (data) => data.replace(/:([\d.]+)(?=[,}])/g, ':"$1"'),
];

export function savedFileCases(engine) {
  async function publishAndRead(body, charset) {
    const type = charset ? `application/json; charset=${charset}` : 'application/json';
    const { id } = await engine.api.ok('POST', '/v1/events', body, { 'content-type': type });
    const stored = await engine.api.get(`/v1/events/${id}`);
    return { type: stored.body.type, data: dataIn(stored.text) };
  }

  test.for(readdirSync(FOLDER))('%s is the same event however it is saved', async (name, { expect }) => {
    const text = read(name);
    const clean = { type: JSON.parse(text).type, data: dataIn(text) };
    for (const save of SAME_EVENT) expect(await publishAndRead(...save(text)), String(save)).toEqual(clean);
    for (const data of RESPELT.map((respell) => respell(clean.data))) {
      expect(await publishAndRead(`{"type":"${clean.type}","data":${data}}`)).toEqual({ ...clean, data });
    }
  });

  test('a subscriber gets the same UTF-8 from every one of them', async ({ expect }) => {
    const { receiver, webhook } = await engine.subscriber();
    const text = read('yuvexpay.json').replace('{', `{"tenant":"${webhook.tenant}",`);
    const saved = SAME_EVENT.slice(0, -1).map((save) => save(text));
    for (const each of saved) await publishAndRead(...each);
    const requests = await receiver.received(saved.length);
    expect(requests.map((request) => dataIn(request.text))).toEqual(saved.map(() => dataIn(text)));
  });

  test.for([
    ['an undeclared code page', latin1, 400, /not valid UTF-8.*charset=windows-1252/],
    [
      'UTF-16 cut in half a character',
      (text) => Buffer.from(text, 'utf16le').subarray(0, -1),
      400,
      /UTF-16LE/,
    ],
    ['a trailing comma', (text) => text.replace(/}$/, ',\n}'), 400, /line 2, column 1/],
    ['a comment', (text) => `// saved\n${text}`, 400, /unexpected token '\/'/],
    ['a Markdown fence', (text) => `\`\`\`json\n${text}\n\`\`\``, 400, /unexpected token '`'/],
    ['NaN', (text) => text.replace('129.90', '\n  NaN'), 400, /token 'N' at line 2, column 3/],
    ['a stray byte', (text) => Buffer.from(text).fill(0xff, 60, 61), 400, /not valid UTF-8/],
    ['spaces around its type', (text) => text.replace('PAYMENT_PAID', ' $& '), 422, /type: must be letters/],
    ['a full-width type', (text) => text.replace('PAYMENT', 'ＰＡＹ'), 422, /type: must be letters/],
    ['single quotes', (text) => text.replaceAll('"', "'"), 400, /line 1, column 2/],
    ['curly quotes', (text) => text.replace('"type"', '“type”'), 400, /line 1, column 2/],
    ['a decimal comma', (text) => text.replace('129.90', '129,90'), 400, /line 1, column \d+/],
    ['two events in lines', (text) => `${text}\n${text}`, 400, /line 2, column 1/],
    ['its end missing', (text) => text.slice(0, -1), 400, /not JSON/],
    ['a list around it', (text) => `[${text}]`, 422, /expected object, received array/],
    ['quotes around it', (text) => JSON.stringify(text), 422, /expected object, received string/],
    ['capitalised fields', (text) => text.replace('"type"', '"Type"'), 422, /Type: is not a known field/],
    ['nothing in it', () => '', 422, /type: is required/],
  ])('a file with %s is refused with the cause', async ([, save, status, cause], { expect }) => {
    const { body } = await engine.api.post('/v1/events', save(read('yuvexpay.json')));
    expect(body).toMatchObject({ status, detail: expect.stringMatching(cause) });
  });
}
