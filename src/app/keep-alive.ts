import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../core/errors.js';
import type { ServerProcess } from '../embedded/server-process.js';

const RESTART_MS = 2000;

/** Starts an embedded server, and starts it again on the same port should it end by itself. */
export async function keepAlive<Server extends ServerProcess & { port: number }>(
  name: string,
  log: Logger,
  start: (port?: number) => Promise<Server>,
) {
  const first = await start();
  let current = first;
  let stopping = false;
  let restarting: Promise<void> | undefined;

  async function restart(): Promise<void> {
    if (!stopping) log.error(`The embedded ${name} has ended, and is started again`);
    while (!stopping) {
      await sleep(RESTART_MS);
      try {
        if (!stopping) watch(await start(first.port));
        return;
      } catch (error) {
        log.error(messageOf(error));
      }
    }
  }

  function watch(server: Server): void {
    current = server;
    server.exited.then(() => {
      restarting = restart();
    });
  }

  watch(first);
  return {
    first,
    async stop(): Promise<void> {
      stopping = true;
      await restarting;
      await current.stop();
    },
  };
}
