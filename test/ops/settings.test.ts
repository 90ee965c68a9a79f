import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readGivenSettings, SETTING_NAMES, tracesUrlOf, unknownSettings } from '../../src/app/settings.js';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const page = read('docs/settings.md');
const rows = new Map([...page.matchAll(/^\| `(\w+)` +\| (.*?) \|/gm)].map(([, name, next]) => [name, next]));

test('docs/settings.md has a row for every setting', () => {
  expect(SETTING_NAMES.filter((name) => !rows.has(name))).toEqual([]);
});

test('each default there is the one in force', () => {
  const defaults = readGivenSettings({});
  const documented = Object.keys(defaults).map((name) => [name, /^`(.*?)`/.exec(rows.get(name))?.[1]]);
  expect(readGivenSettings(Object.fromEntries(documented))).toEqual(defaults);
});

test.each(['docs/settings.md', 'docs/operating.md', 'docker-compose.yml', '.env.example'])(
  '%s names no setting that does not exist',
  (path) => {
    const names = read(path).match(/HOOKWRIGHT_\w+/g);
    expect(unknownSettings(Object.fromEntries(names.map((name) => [name, 'set'])))).toEqual([]);
  },
);

test('tracing is off without an endpoint, and the one for traces wins', () => {
  const urlFor = (environment) => tracesUrlOf(readGivenSettings(environment));
  const general = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://collector.test:4318/' };
  expect(urlFor({})).toBeUndefined();
  expect(urlFor(general)).toBe('http://collector.test:4318/v1/traces');
  expect(urlFor({ ...general, OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'http://traces.test/in' })).toBe(
    'http://traces.test/in',
  );
  expect(urlFor({ ...general, OTEL_SDK_DISABLED: 'true' })).toBeUndefined();
});
