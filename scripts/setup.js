// Makes a fresh clone ready to run: installs and builds whatever is missing or stale. It needs no package.
// It is also the `prepare` script, so that `npm pack` and an install from git give a built package.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isBuilt, isInstalled, root } from './freshness.js';

const INSTALL = [
  ...['ci', '--include=dev', '--no-audit', '--no-fund'],
  // No package needs its install script, and ours would run this file again.
  '--ignore-scripts',
  // The npm that called us passes its own flags down.
  ...['--global=false', '--location=project', '--dry-run=false'],
];

/** All output goes to stderr, because stdout belongs to the command that called us. */
function run(what, command, args) {
  console.error(`${what}…`);
  const { status } = spawnSync(command, args, { cwd: root, stdio: ['inherit', 2, 2] });
  if (status === 0) return;
  console.error(`${what} failed. Mend what is reported above, and run the command again.`);
  process.exit(status ?? 1);
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Hookwright needs Node 20.19 or newer, and this is ${process.versions.node}.`);
  process.exit(1);
}

const has = (path) => existsSync(join(root, path));
const { npm_lifecycle_event: script, npm_command: command } = process.env;
const followsAnInstall =
  script === 'prepare' && !['pack', 'publish'].includes(command) && has('node_modules');

if (followsAnInstall && !has('node_modules/typescript')) {
  console.error('Not building, since the development packages were left out.');
} else {
  if (!followsAnInstall && !isInstalled()) run('Installing packages', 'npm', INSTALL);
  if (!isBuilt()) run('Building', process.execPath, ['scripts/build.js']);
}
