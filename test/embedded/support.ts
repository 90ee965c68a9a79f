import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { identify } from '../../src/embedded/process-identity.js';

export const patiently = { timeout: 30_000, interval: 25 };

/** A 0700 folder, like /root, with a name that needs quoting. */
export function privateFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hookwright é?#% '));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export async function stoppedAfterTest(starting) {
  const server = await starting;
  onTestFinished(() => server.stop());
  return server;
}

export function isAlive(pid) {
  return identify(pid).started !== undefined;
}

export async function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/** Runs owner.ts in a process group of its own, as a terminal would. */
export async function startOwner(dataDir, ...flags) {
  const script = fileURLToPath(new URL('owner.ts', import.meta.url));
  const child = spawn(process.execPath, ['--import', 'tsx', script, dataDir, ...flags], {
    detached: true,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL') && exited;
  onTestFinished(kill);
  const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
  const nextReport = async () => JSON.parse((await lines.next()).value);
  return { pid: child.pid, kill, nextReport, servers: await nextReport() };
}
