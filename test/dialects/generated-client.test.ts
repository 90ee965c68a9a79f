import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { useEngine } from '../support/engine.js';
import { PYTHON, PYTHON_BIN, pathOf, run, useFolder } from './programs.js';

const engine = useEngine();
const folder = useFolder();
const env = { PATH: PYTHON_BIN, PYTHONPATH: folder };
let generation: Awaited<ReturnType<typeof run>>;

beforeAll(async () => {
  const args = ['generate', '--url', `${engine.url}/openapi.json`, '--output-path', folder, '--overwrite'];
  generation = await run('openapi-python-client', [...args, '--fail-on-warning'], { env });
});

test('openapi-python-client reads the whole document without a warning', async () => {
  expect(generation, generation.stderr).toMatchObject({ code: 0 });
  const { paths } = await engine.api.ok('GET', '/openapi.json');
  const modules = readdirSync(join(folder, 'hookwright_client', 'api'), { recursive: true });
  expect(modules.filter((file) => /[a-z]\.py$/.test(file))).toHaveLength(
    Object.values(paths).flatMap(Object.keys).length,
  );
});

test('its client publishes, repeats safely, reads a refusal, lists by page, and omits a body', async () => {
  const { receiver, webhook } = await engine.subscriber();
  const { key } = await engine.api.ok('POST', '/v1/api-keys', { name: 'shop', role: 'admin' });
  const script = pathOf('publishers/use_generated.py');
  const { stdout, stderr } = await run(PYTHON, [script, engine.url, key, webhook.tenant, webhook.id], {
    env,
  });
  expect(stderr).toBe('');
  const { singles, batches, problem, events, deliveries, paused } = JSON.parse(stdout);

  const [[, id], [, ids]] = [singles[0], batches[0]];
  expect(singles).toEqual([
    [202, id],
    [200, id],
  ]);
  expect(batches).toEqual([
    [202, ids],
    [200, ids],
  ]);
  expect(problem).toEqual([422, 'invalid_request', ['events.1.type']]);
  for (const pages of [events, deliveries]) {
    expect(pages.map((page) => page.length)).toEqual([2, 2, 1]);
    expect(pages.flat().sort()).toEqual([id, ...ids].sort());
  }
  expect(paused).toBe('PAUSED');

  await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
  // The float has lost its zero, as docs/publishing.md warns.
  const { text } = (await receiver.received(5)).find(({ headers }) => headers['webhook-id'] === id);
  expect(text).toContain('"data":{"amount":49.9,"entry":9007199254740993}');
});

test('every JSON body and answer has a name', async () => {
  const document = await engine.api.ok('GET', '/openapi.json');
  const unnamed = Object.values(document.paths)
    .flatMap(Object.values)
    .filter(({ requestBody, responses }) =>
      [requestBody, ...Object.values(responses)].some((part) => {
        const schema = part?.content?.['application/json']?.schema;
        return schema && !schema.$ref;
      }),
    );
  expect(unnamed.map(({ operationId }) => operationId)).toEqual([]);
});

test('a Go client is told to omit the settings that a null would clear', async () => {
  const { schemas } = (await engine.api.ok('GET', '/openapi.json')).components;
  const { filter, auth, rateLimit } = schemas.WebhookChangeInput.properties;
  for (const field of [filter, auth, rateLimit, schemas.FilterInput.properties.equals]) {
    expect(field['x-omitempty']).toBe(true);
  }
});
