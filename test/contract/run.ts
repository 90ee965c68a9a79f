// Runs Schemathesis against the OpenAPI document. Arguments are passed on to `schemathesis run`.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../src/embedded/files.js';
import { apiClient } from '../support/api.js';
import { startApiOnly } from './api-only.js';

const VERSION = '4.32.5';
const SECONDS = 70;
const CHECKS = [
  'not_a_server_error',
  'status_code_conformance',
  'content_type_conformance',
  'response_headers_conformance',
  'response_schema_conformance',
  'ignored_auth',
];

async function installSchemathesis() {
  const folder = join(await cacheFolder(), `schemathesis-${VERSION}`);
  const stamp = join(folder, 'installed');
  if (!existsSync(stamp)) {
    console.log(`Installing Schemathesis ${VERSION}, which needs Python 3.11 or newer with venv…`);
    execFileSync('python3', ['-m', 'venv', '--clear', folder], { stdio: 'inherit' });
    execFileSync(join(folder, 'bin', 'pip'), ['install', '--quiet', `schemathesis==${VERSION}`], {
      stdio: 'inherit',
    });
    writeFileSync(stamp, '');
  }
  return join(folder, 'bin', 'schemathesis');
}

/** Generated ids find nothing, and generated URLs are refused, so most requests are given real ones. */
async function seededConfig(api) {
  const webhook = await api.addWebhook({ url: 'https://subscriber.test/', tenant: 'default' });
  const { id: eventId, deliveryId } = await api.publishTo(webhook);
  const recovery = await api.ok('POST', `/v1/webhooks/${webhook.id}/recoveries`, {
    since: webhook.createdAt,
  });
  return `
[dictionaries.urls]
values = ["https://subscriber.test/", "http://user:password@subscriber.test/a?b=c"]

[parameters]
"body.url" = { dictionary = "urls", probability = 0.8 }
${[
  ['^/v1/webhooks/.*/recoveries/', { id: webhook.id, recoveryId: recovery.id }],
  ['^/v1/webhooks/', { id: webhook.id }],
  ['^/v1/deliveries/', { id: deliveryId }],
  ['^/v1/events/', { id: eventId }],
]
  .map(
    ([paths, ids]) => `
[[operations]]
include-path-regex = "${paths}"
exclude-method = "DELETE"
parameters = { ${Object.entries(ids)
      .map(([name, id]) => `"path.${name}" = "${id}"`)
      .join(', ')} }`,
  )
  .join('\n')}
`;
}

const schemathesis = await installSchemathesis();
const { url, key, folder, stop } = await startApiOnly();
try {
  const config = join(folder, 'schemathesis.toml');
  writeFileSync(config, await seededConfig(apiClient(url, key)));
  const args = [
    ...['--config-file', config, 'run', `${url}/openapi.json`, '--header', `Authorization: Bearer ${key}`],
    ...['--checks', CHECKS.join(), '--max-time', String(SECONDS), '--max-examples', '25', '--seed', '1'],
    ...['--max-redirects', '0', '--generation-database', 'none', '--suppress-health-check', 'all'],
    ...process.argv.slice(2),
  ];
  const child = spawn(schemathesis, args, {
    cwd: folder,
    stdio: 'inherit',
    env: { ...process.env, no_proxy: '127.0.0.1' },
  });
  process.exitCode = (await once(child, 'close'))[0] ?? 1;
} finally {
  await stop();
}
