// Makes a fresh clone ready to run: installs and builds whatever is missing or stale. It needs no package.
import { spawnSync } from 'node:child_process';
import { isBuilt, isInstalled, root } from './freshness.js';

function run(what, command, args) {
  console.log(`${what}…`);
  const { status } = spawnSync(command, args, { cwd: root, stdio: 'inherit' });
  if (status === 0) return;
  console.error(`${what} failed. Mend what is reported above, and run the command again.`);
  process.exit(status ?? 1);
}

const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Hookwright needs Node 20.19 or newer, and this is ${process.versions.node}.`);
  process.exit(1);
}

if (!isInstalled()) run('Installing packages', 'npm', ['ci', '--include=dev', '--no-audit', '--no-fund']);
if (!isBuilt()) run('Building', process.execPath, ['scripts/build.js']);
