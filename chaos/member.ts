import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { spawnHookwright } from '../test/support/process.js';
import { sleep } from '../test/support/wait.js';

const START_TIMEOUT_MS = 45_000;
const STOP_TIMEOUT_MS = 60_000;
/** `serve` refuses to start without its database, and a process manager would try again. */
const START_TRIES = 30;

/** One `hookwright` process through all its lives. An end that nobody asked for goes to `complain`. */
export function member({ name, args, ready, env, folder, complain }) {
  const logFile = join(folder, `${name}.log`);
  let run: ReturnType<typeof spawnHookwright> | undefined;
  let expectedToEnd = false;
  let closed = false;

  async function launch() {
    // Detached, so that the terminal's Ctrl-C reaches only us.
    run = spawnHookwright(args, env, { detached: true });
    for (const stream of [run.child.stdout, run.child.stderr]) {
      stream.on('data', (text) => appendFileSync(logFile, text));
    }
    await run.printed(ready, START_TIMEOUT_MS);
    expectedToEnd = false;
    run.exited.then((code) => expectedToEnd || complain(`${name} ended by itself with code ${code}`));
  }

  function end(signal) {
    expectedToEnd = true;
    return run?.stop(signal);
  }

  return {
    name,
    url: env.PORT && `http://127.0.0.1:${env.PORT}`,
    printed: (pattern) => run.printed(pattern),
    async start() {
      for (let tries = 1; !closed; tries++) {
        try {
          return await launch();
        } catch (error) {
          await end('SIGKILL');
          if (tries === START_TRIES) throw error;
          await sleep(500);
        }
      }
      throw new Error(`${name} has been closed for good.`);
    },
    async stop() {
      const overdue = setTimeout(() => run.child.kill('SIGKILL'), STOP_TIMEOUT_MS);
      const code = await end('SIGTERM');
      clearTimeout(overdue);
      if (code !== 0) complain(`${name} did not stop in good order (code ${code})`);
    },
    kill: () => end('SIGKILL'),
    freeze: () => run.child.kill('SIGSTOP'),
    thaw: () => run.child.kill('SIGCONT'),
    close() {
      closed = true;
      return end('SIGKILL');
    },
  };
}
