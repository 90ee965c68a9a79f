import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { eventually } from './wait.js';

export const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));

/** The built command in a process of its own, with none of our caller's settings. */
export function spawnHookwright(
  args,
  env = {},
  { command: [node, cli] = [process.execPath, CLI], ...options } = {},
) {
  const { PATH, HOME, XDG_CACHE_HOME, HOOKWRIGHT_TEMPORAL_BIN } = process.env;
  const child = spawn(node, [cli, ...args], {
    env: { PATH, HOME, XDG_CACHE_HOME, HOOKWRIGHT_TEMPORAL_BIN, ...env },
    ...options,
  });
  const run = {
    child,
    stdout: '',
    stderr: '',
    output: '',
    /** Resolves with the exit code, or null after a signal. */
    exited: once(child, 'close').then(([code]) => code),
    /** Resolves with the match, and fails at once if the process ends without one. */
    async printed(pattern, timeoutMs = 60_000) {
      let ended = false;
      run.exited.then(() => {
        ended = true;
      });
      await eventually(() => ended || pattern.test(run.output), { timeoutMs }).catch(() => {});
      const match = pattern.exec(run.output);
      if (!match) throw new Error(`${pattern} was never printed:\n${run.output}`);
      return match;
    },
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return run.exited;
    },
  };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text;
      run.output += text;
    });
  }
  return run;
}

/** `hookwright serve`, once it is ready. */
export async function serve(role, env) {
  const run = spawnHookwright(['serve', '--role', role], env);
  const [line] = await run.printed(/^.*Hookwright is ready.*$/m);
  return Object.assign(run, { url: JSON.parse(line).url });
}
