import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { nameField } from '../../src/core/fields.js';
import { CATALOGS } from '../../src/profiles/catalogs/index.js';

const ajv = new Ajv2020({ strict: true });
const find = (name, type) => CATALOGS.get(name).eventTypes.find((entry) => entry.type === type);
const accepts = ({ schema = { type: 'object' } }, data) => ajv.validate(schema, data);

test.each([
  ['maxpay', 26],
  ['yuvexpay', 11],
  ['primeiropay', 4],
  ['paag', 4],
])('%s has %i types whose examples pass their schemas', (name, count) => {
  const { eventTypes } = CATALOGS.get(name);
  expect(new Set(eventTypes.map(({ type }) => nameField.parse(type))).size).toBe(count);
  for (const entry of eventTypes) {
    expect(accepts(entry, JSON.parse(entry.example)), entry.type).toBe(true);
    if (entry.schema) expect(accepts(entry, {}), entry.type).toBe(false);
  }
});

test('Max Pay recommends seven types', () => {
  expect(CATALOGS.get('maxpay').eventTypes.filter(({ recommended }) => recommended)).toHaveLength(7);
});

test('a YuvexPay payer may be null but not text', () => {
  expect(accepts(find('yuvexpay', 'PAYMENT_PAID'), { endToEndId: 'E1', payer: null })).toBe(true);
  expect(accepts(find('yuvexpay', 'PAYMENT_PAID'), { endToEndId: 'E1', payer: 'x' })).toBe(false);
});

test.each(['maxpay', 'maxpay-reversal', 'yuvexpay', 'primeiropay', 'paag'])(
  'examples/events/%s.json fits its catalog',
  (file) => {
    const { type, data } = JSON.parse(
      readFileSync(new URL(`../../examples/events/${file}.json`, import.meta.url), 'utf8'),
    );
    expect(accepts(find(file.split('-')[0], type), data)).toBe(true);
  },
);
