import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { Webhook } from 'standardwebhooks';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { PACKAGE_ROOT, VERSION } from '../../src/core/version.js';
import { readInstance } from '../../src/embedded/data-folder.js';
import { apiClient } from '../support/api.js';
import { startReceiver } from '../support/receiver.js';
import { eventually } from '../support/wait.js';

/** What `npm run` adds about this checkout, and any settings of ours, would not be in a user's shell. */
const NOT_INHERITED =
  /^(npm_(package|lifecycle|command|config_(local_prefix|prefix|allow_scripts))|NODE_ENV$|DATABASE_URL$|TEMPORAL_|HOOKWRIGHT_(?!TEMPORAL_BIN))/;
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name))),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.startsWith(join(PACKAGE_ROOT, 'node_modules')))
    .join(':'),
};
const run = (cwd, command, ...args) => promisify(execFile)(command, args, { cwd, env });

let scratch = '';
let clone = '';

// A clone holds what is committed, and nothing that was built or installed here.
beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'hookwright install '));
  clone = join(scratch, 'clone');
  await run(scratch, 'git', 'clone', '--quiet', PACKAGE_ROOT, clone);
});
afterAll(() => rm(scratch, { recursive: true, force: true }));

async function installInNewProject(name, ...args) {
  const project = join(scratch, name);
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{"private":true,"type":"module"}');
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);
  return project;
}

async function startDev(project, bin) {
  const child = spawn(bin, ['dev'], { cwd: project, env: { ...env, PORT: '0' } });
  const exited = once(child, 'close').then(([code]) => code);
  function stop() {
    child.kill('SIGTERM');
    return exited;
  }
  onTestFinished(stop);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (text) => {
      output += text;
    });
  }
  await eventually(() => child.exitCode !== null || output.includes('Hookwright is ready'), {
    timeoutMs: 300_000,
  });
  expect(output).toContain('Hookwright is ready');
  return { ...readInstance(join(project, '.hookwright')), stop };
}

async function expectConsole(apiUrl) {
  const page = await fetch(`${apiUrl}/`);
  expect(page.headers.get('content-type')).toContain('text/html');
  const assets = [...(await page.text()).matchAll(/(?:src|href)="([^"]+\.(?:js|css))(?:\?[^"]*)?"/g)];
  expect(assets).not.toEqual([]);
  for (const [, path] of assets) {
    const asset = await fetch(new URL(path, page.url));
    expect(asset.headers.get('content-type')).toMatch(/javascript|css/);
    expect(await asset.text()).not.toBe('');
  }
}

async function expectItWorks(project) {
  const bin = join(project, 'node_modules', '.bin', 'hookwright');
  expect((await run(project, bin, '--version')).stdout.trim()).toBe(VERSION);

  const { apiUrl, adminKey, stop } = await startDev(project, bin);
  const api = apiClient(apiUrl, adminKey);
  const receiver = await startReceiver();
  onTestFinished(receiver.close);
  const webhook = await api.addWebhook({ url: receiver.url });
  await api.publishTo(webhook, { data: { total: 49 } });
  const [{ text, headers }] = await receiver.received();
  expect(new Webhook(webhook.secret).verify(text, headers)).toMatchObject({ data: { total: 49 } });

  await expectConsole(apiUrl);
  expect((await run(project, bin, 'doctor')).stdout).toContain('hookwright dev runs at');
  const importBoth = `await import('hookwright/client'); await import('hookwright/verify');`;
  await run(project, process.execPath, '--input-type=module', '--eval', importBoth);
  expect(await stop()).toBe(0);
}

test('a local git URL gives a package that delivers and serves the console', async () => {
  await expectItWorks(await installInNewProject('from-git', `git+${pathToFileURL(clone)}`));
});

test('so does `npm pack` in a fresh clone, even where install scripts are not run', async () => {
  const { stdout, stderr } = await run(clone, 'npm', 'pack', '--json', '--pack-destination', scratch);
  expect(stderr.match(/^(Installing packages|Building)…$/gm)).toEqual(['Installing packages…', 'Building…']);
  const [{ filename, files }] = JSON.parse(stdout);
  expect(files.map(({ path }) => path).filter((path) => /^(src|test|scripts)\/|\.env/.test(path))).toEqual(
    [],
  );
  await expectItWorks(await installInNewProject('from-tarball', '--ignore-scripts', join(scratch, filename)));
});
