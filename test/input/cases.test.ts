import { describe } from 'vitest';
import { useEngine } from '../support/engine.js';
import { answerCases } from './cases/answers.js';
import { idempotencyCases } from './cases/idempotency.js';
import { publishingCases } from './cases/publishing.js';
import { savedFileCases } from './cases/saved-files.js';
import { webhookCases } from './cases/webhooks.js';

const addresses = new Map();

/** Only 127.0.0.1 is allowed, which leaves the rest of loopback to stand for private addresses. */
const engine = useEngine({
  env: { HOOKWRIGHT_ALLOW_NETWORKS: '127.0.0.1/32' },
  resolver: async (host) => [addresses.get(host) ?? '127.0.0.1'],
});

describe.concurrent('what publishers send', () => publishingCases(engine));
describe.concurrent('files as people and tools save them', () => savedFileCases(engine));
describe.concurrent('batches and repeats', () => idempotencyCases(engine));
describe.concurrent('what people type as a webhook', () => webhookCases(engine, addresses));
describe.concurrent('what subscribers answer', () => answerCases(engine));
