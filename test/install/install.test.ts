import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Webhook } from 'standardwebhooks';
import { expect, onTestFinished, test } from 'vitest';
import { VERSION } from '../../src/core/version.js';
import { apiClient } from '../support/api.js';
import { startReceiver } from '../support/receiver.js';
import { compile, copyProgram, expectRoundTrip } from './programs.js';
import { installInNewProject, run, startDev, useClone } from './user.js';

const folders = useClone();
const PATHS = { client: 'hookwright/client', verify: 'hookwright/verify' };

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
  await expectRoundTrip(project, await copyProgram('round-trip.mjs', project, PATHS), { apiUrl, adminKey });
  await compile(project, { skipLibCheck: true }, await copyProgram('typed.ts', project, PATHS));
  expect(await stop()).toBe(0);
}

test('a local git URL gives a package that delivers and serves the console', async () => {
  const { scratch, clone } = folders;
  await expectItWorks(await installInNewProject(join(scratch, 'from-git'), `git+${pathToFileURL(clone)}`));
});

test('so does `npm pack` in a fresh clone, even where install scripts are not run', async () => {
  const { scratch, clone } = folders;
  const { stdout, stderr } = await run(clone, 'npm', 'pack', '--json', '--pack-destination', scratch);
  expect(stderr.match(/^(Installing packages|Building)…$/gm)).toEqual(['Installing packages…', 'Building…']);
  const [{ filename, files }] = JSON.parse(stdout);
  expect(files.map(({ path }) => path).filter((path) => /^(src|test|scripts)\/|\.env/.test(path))).toEqual(
    [],
  );
  await expectItWorks(
    await installInNewProject(join(scratch, 'from-tarball'), '--ignore-scripts', join(scratch, filename)),
  );
});
