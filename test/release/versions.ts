import { expect, inject } from 'vitest';
import { apiClient } from '../support/api.js';
import { CLI, spawnHookwright } from '../support/process.js';

const START_TIMEOUT_MS = 120_000;

/** Starts the processes of one version. Whatever still runs at `teardown` is stopped. */
function version(cli, teardown) {
  function spawn(args, env, options) {
    const run = spawnHookwright(args, env, { command: [process.execPath, cli], ...options });
    teardown.add(() => run.stop());
    return run;
  }

  const endingsOf = (run) => ({
    stop: async () => expect(await run.stop('SIGTERM'), run.output.slice(-2000)).toBe(0),
    kill: () => run.stop('SIGKILL'),
  });

  return {
    spawn,

    async dev(folder, env) {
      const run = spawn(['dev'], { PORT: '0', ...env }, { cwd: folder });
      const banner = /API +(\S+)\s+Temporal UI +(\S+)\s+Admin key +(\S+)\s/;
      const [, url, temporalUi, key] = await run.printed(banner, START_TIMEOUT_MS);
      return { run, api: apiClient(url, key), key, temporalUi, ...endingsOf(run) };
    },

    async serve(role, env) {
      const run = spawn(['serve', '--role', role], env);
      const [line] = await run.printed(/^.*Hookwright is ready.*\n/m, START_TIMEOUT_MS);
      return { api: apiClient(JSON.parse(line).url, env.HOOKWRIGHT_ADMIN_KEY), ...endingsOf(run) };
    },
  };
}

export const versions = (release, teardown) => ({
  released: version(inject('releasedClis')[release], teardown),
  current: version(CLI, teardown),
});

export async function expectRefusal(run, message) {
  expect(await run.exited, run.output).toBe(1);
  expect(run.output).toContain(message);
}

export const TOO_OLD = 'converted for Hookwright 0.3.0, and earlier versions cannot use it';
