import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const FIXTURES = fileURLToPath(new URL('../fixtures/', import.meta.url));

/** Stands in fixtures for the receiver's address, which a test replaces with that of its own. */
export const SUBSCRIBER = 'subscriber.test';

export const recordedVersions = () => readdirSync(FIXTURES).filter((name) => /^\d/.test(name));

export const readFixture = (...path) => readFileSync(join(FIXTURES, ...path), 'utf8');

export const recordedHistories = (version) =>
  readdirSync(join(FIXTURES, version, 'histories')).map((name) => ({
    workflowId: name,
    history: JSON.parse(readFixture(version, 'histories', name)),
  }));
