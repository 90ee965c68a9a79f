import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const FIXTURES = fileURLToPath(new URL('../fixtures/', import.meta.url));

/** Each released version, with its commit. Its fixtures are never recorded again. */
export const RELEASES = {
  '0.1.1': '574686bc2b56c737fb2f029383cb75f1c8360bb5',
  '0.2.0': 'a98abaaf5a9242b2d687ad2cbab653f9012f75e5',
};

/** The releases whose databases have to be converted. */
export const CONVERTED = ['0.1.1', '0.2.0'];

/** Stands in fixtures for the receiver's address, which a test replaces with that of its own. */
export const SUBSCRIBER = 'subscriber.test';

/** Oldest first. */
export const recordedVersions = () =>
  readdirSync(FIXTURES)
    .filter((name) => /^\d/.test(name))
    .sort(new Intl.Collator('en', { numeric: true }).compare);

export const readFixture = (...path) => readFileSync(join(FIXTURES, ...path), 'utf8');

export const recordedHistories = (version) =>
  readdirSync(join(FIXTURES, version, 'histories')).map((name) => ({
    workflowId: name,
    history: JSON.parse(readFixture(version, 'histories', name)),
  }));
