import { execFile, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { promisify } from 'node:util';
import { own } from './children.js';

export async function printedSchema(cli) {
  return (await promisify(execFile)(process.execPath, [cli, 'relay', '--print-schema'])).stdout;
}

/** Starts `hookwright relay`. `onFault` hears of any error that it logs. */
export async function startRelay(teardown, cli, env, onFault) {
  const child = spawn(process.execPath, [cli, 'relay'], { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const stop = own(child, 'The relay', onFault);
  teardown.add(() => stop());
  await new Promise((resolve) => {
    createInterface(child.stdout).on('line', (line) => {
      if (line.includes('The relay is running')) resolve(undefined);
      else if (line.includes('"level":"error"')) onFault(`The relay logged ${line}`);
    });
  });
  return { pid: child.pid, stop };
}
