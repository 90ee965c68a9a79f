// Installs whatever is missing or stale of the vendors' SDKs, a Python environment and Go modules.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));

function run(need, command, args, folder = '.') {
  const { status, error } = spawnSync(command, args, { cwd: join(here, folder), stdio: ['ignore', 2, 2] });
  if (status === 0) return;
  console.error(`"${command} ${args.join(' ')}" failed${error ? ` (${error.code})` : ''}. It needs ${need}.`);
  process.exit(1);
}

/** The stamp is written last, so an install that was cut short is made again. */
function install(what, folder, inputs, steps) {
  const stamp = join(here, folder, '.installed-from');
  const hash = createHash('sha256').update(here);
  for (const input of inputs) hash.update(readFileSync(join(here, input)));
  const digest = hash.digest('hex');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === digest) return;
  console.error(`Installing ${what}…`);
  steps();
  writeFileSync(stamp, digest);
}

// Go keeps its own record of what it has.
for (const folder of ['hosts', 'publishers']) run('Go 1.19 or newer', 'go', ['mod', 'download'], folder);

install('the vendors’ SDKs', 'node_modules', ['package.json', 'package-lock.json'], () => {
  // The npm that called us passes its own flags down.
  const ownFlags = ['--prefix=.', '--global=false', '--location=project', '--dry-run=false'];
  run('the npm registry', 'npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund', ...ownFlags]);
});

// Inside node_modules, which git, the linter and the test runner all pass over.
const python = join('node_modules', '.python');
install('the Python packages', python, ['requirements.txt'], () => {
  run('Python 3.11 or newer with venv', 'python3', ['-m', 'venv', '--clear', python]);
  const flags = ['--quiet', '--disable-pip-version-check', '--only-binary=:all:'];
  run('PyPI', join(here, python, 'bin', 'pip'), ['install', ...flags, '--requirement', 'requirements.txt']);
});
