import { spawn } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { PACKAGE_ROOT } from '../../src/core/version.js';
import { eventually } from '../support/wait.js';

/** Runs a verification snippet as the console shows it, in a process of its own. */
export async function runSnippet(code, secret) {
  const child = spawn(process.execPath, ['--input-type=module', '--eval', code], {
    cwd: PACKAGE_ROOT,
    env: { PORT: '0', WEBHOOK_SECRET: secret },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const stop = () => void child.kill();
  onTestFinished(stop);
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
  });
  const [, port] = await eventually(() => /Port (\d+)\n/.exec(output));
  return { url: `http://127.0.0.1:${port}/`, output: () => output, stop };
}
