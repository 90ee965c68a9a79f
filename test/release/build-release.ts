import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { RELEASES } from '../upgrade/fixtures.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

function unpack(folder, version, commit) {
  const archive = join(folder, 'source.tar');
  const git = spawnSync('git', ['archive', '--output', archive, commit], { cwd: CHECKOUT });
  if (git.status !== 0) {
    throw new Error(
      `These tests build Hookwright ${version} from commit ${commit}, which git cannot give: ` +
        `${String(git.error ?? git.stderr).trim()}\nThey need a clone with its history. In a shallow one, run: git fetch --unshallow`,
    );
  }
  execFileSync('tar', ['-xf', archive, '-C', folder]);
}

const lockedPackages = (folder) =>
  JSON.parse(readFileSync(join(folder, 'package-lock.json'), 'utf8')).packages;

/** Whether the checkout has each of the release's packages, at the same version. */
function canSharePackages(folder) {
  const ours = lockedPackages(CHECKOUT);
  return Object.entries(lockedPackages(folder)).every(
    ([path, { version }]) => path === '' || ours[path]?.version === version,
  );
}

function build(folder) {
  const run = (command, ...args) => execFileSync(command, args, { cwd: folder, stdio: ['ignore', 2, 2] });
  if (canSharePackages(folder)) symlinkSync(join(CHECKOUT, 'node_modules'), join(folder, 'node_modules'));
  else run('npm', 'ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund');
  run(process.execPath, 'scripts/build.js');
}

/** Builds each release from its own commit, and gives the tests their commands, by version, as `releasedClis`. */
export default function buildReleases({ provide }) {
  const root = mkdtempSync(join(tmpdir(), 'hookwright-release-'));
  const remove = () => rmSync(root, { recursive: true, force: true });
  const clis = {};
  try {
    // A PostgreSQL that root starts runs under another account, which must reach the binaries in here.
    chmodSync(root, 0o755);
    for (const [version, commit] of Object.entries(RELEASES)) {
      const folder = join(root, version);
      mkdirSync(folder);
      unpack(folder, version, commit);
      build(folder);
      clis[version] = join(folder, 'dist/src/cli/main.js');
    }
  } catch (error) {
    remove();
    throw error;
  }
  provide('releasedClis', clis);
  return remove;
}
