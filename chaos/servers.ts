import { execFileSync } from 'node:child_process';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { startPostgres } from '../src/embedded/postgres.js';
import { startTemporal } from '../src/embedded/temporal.js';
import { startForwarder } from './forwarder.js';

function signal(pids, name) {
  for (const pid of pids) {
    try {
      process.kill(pid, name);
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  }
}

/** PostgreSQL's backends each have a process group of their own, so they are found by their parent. */
function childrenOf(pid) {
  return execFileSync('ps', ['-A', '-o', 'pid=,ppid='], { encoding: 'utf8' })
    .split('\n')
    .map((line) => line.trim().split(/\s+/).map(Number))
    .filter(([, parent]) => parent === pid)
    .map(([child]) => child);
}

/** An embedded server behind a forwarder. It comes back on the same port. */
async function breakable(launch) {
  let running = await launch();
  let starting = Promise.resolve();
  let frozen = [];
  let closed = false;
  const { port, url, address } = running;
  const server = {
    url,
    address,
    forwarder: await startForwarder(port),
    async start() {
      if (closed) throw new Error('The server has been closed for good.');
      starting = launch(port).then((started) => {
        running = started;
      });
      await starting;
    },
    stop() {
      server.thaw();
      return running.stop();
    },
    freeze() {
      signal([running.pid], 'SIGSTOP');
      frozen = [running.pid, ...childrenOf(running.pid)];
      signal(frozen, 'SIGSTOP');
    },
    thaw: () => signal(frozen.splice(0), 'SIGCONT'),
    /** All of its processes at once, so that none gets to write what it holds in memory. */
    async kill() {
      server.freeze();
      signal(frozen.splice(0), 'SIGKILL');
      await running.exited;
    },
    async close() {
      closed = true;
      server.forwarder.close();
      await starting.catch(() => {});
      await server.stop();
    },
  };
  return server;
}

export const breakablePostgres = (dataDir) => breakable((port) => startPostgres({ dataDir, port }));

export async function breakableTemporal(dataDir) {
  const binary = process.env.HOOKWRIGHT_TEMPORAL_BIN;
  const server = await breakable((port) => startTemporal({ dataDir, port, binary, ui: false }));
  return Object.assign(server, { deleteStore: () => rm(join(dataDir, 'temporal'), { recursive: true }) });
}
