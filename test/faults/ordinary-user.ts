import { execFileSync, spawnSync } from 'node:child_process';
import { join, relative } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findTemporalBinary } from '../../src/embedded/temporal-binary.js';
import { CLI } from '../support/process.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** What it takes to run Hookwright in `folder` as `nobody`. Anyone but root is an ordinary user already. */
export async function asOrdinaryUser(folder) {
  if (process.getuid() !== 0) return {};
  const [uid, gid] = ['-u', '-g'].map((flag) => Number(execFileSync('id', [flag, 'nobody'])));
  const copy = (from, name) => {
    execFileSync('cp', ['-RH', from, join(folder, name)]);
    return join(folder, name);
  };
  const binary = copy(
    await findTemporalBinary('server', { path: process.env.HOOKWRIGHT_TEMPORAL_BIN }),
    'temporal',
  );
  const options = { uid, gid };
  // A checkout or a Node in root's home is out of reach.
  if (spawnSync(process.execPath, [CLI, '--version'], { ...options, cwd: '/' }).status !== 0) {
    for (const name of ['package.json', 'dist', 'node_modules']) copy(join(CHECKOUT, name), name);
    options.command = [copy(process.execPath, 'node'), join(folder, relative(CHECKOUT, CLI))];
  }
  execFileSync('chown', ['-R', `${uid}:${gid}`, folder]);
  return { env: { HOME: folder, XDG_CACHE_HOME: undefined, HOOKWRIGHT_TEMPORAL_BIN: binary }, options };
}
