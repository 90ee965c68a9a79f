// What a user does in a shell: clone, install and start.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { PACKAGE_ROOT } from '../../src/core/version.js';
import { readInstance } from '../../src/embedded/data-folder.js';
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

/** A failure's message has the standard output too, since that is where tsc reports. */
export const runWith = (variables, cwd, command, ...args) =>
  promisify(execFile)(command, args, { cwd, env: { ...env, ...variables } }).catch((error) => {
    throw new Error(error.message + error.stdout);
  });
export const run = (...args) => runWith({}, ...args);

/** A clone holds what is committed, and nothing that was built or installed here. */
export function useClone() {
  const folders = { scratch: '', clone: '' };
  beforeAll(async () => {
    folders.scratch = await mkdtemp(join(tmpdir(), 'hookwright install '));
    folders.clone = join(folders.scratch, 'clone');
    await run(folders.scratch, 'git', 'clone', '--quiet', PACKAGE_ROOT, folders.clone);
  });
  afterAll(() => rm(folders.scratch, { recursive: true, force: true }));
  return folders;
}

export async function installInNewProject(project, ...args) {
  await mkdir(project);
  await writeFile(join(project, 'package.json'), '{"private":true,"type":"module"}');
  await run(project, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...args);
  return project;
}

export async function startDev(project, bin) {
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
