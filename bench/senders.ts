import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Pool } from 'undici';
import { own } from './children.js';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const OWN_CLI = here('../dist/src/cli/main.js');
/** A profile is written only when its process ends in good order. */
const PROFILED_GRACE_MS = 40_000;

export const SENDERS = {
  hookwright: { title: 'Hookwright', isHookwright: true, temporal: true },
  baseline: { title: 'Baseline', isHookwright: true, isBaseline: true, temporal: true },
  ungrouped: {
    title: 'Hookwright, grouping off',
    isHookwright: true,
    env: { HOOKWRIGHT_BURST_GROUPING: 'off' },
    temporal: true,
  },
  queue: { title: 'Queue sender', program: here('processes/queue.js') },
  plain: { title: 'Plain Temporal sender', program: here('processes/plain-temporal.js'), temporal: true },
  floor: { title: 'Floor', program: here('processes/floor.js') },
};

function readyUrl(child) {
  return new Promise((resolve, reject) => {
    child.on('exit', () => reject(new Error('The sender ended before it was ready')));
    createInterface(child.stdout).on('line', (line) => {
      if (line.includes('ready"')) resolve(JSON.parse(line).url);
      else if (line.includes('"level":"error"')) console.error(line);
    });
  });
}

export function spawnMigrate(cli, databaseUrl) {
  const env = { DATABASE_URL: databaseUrl };
  const child = spawn(process.execPath, [cli, 'migrate'], { env, stdio: ['ignore', 2, 2] });
  own(child, 'The command', () => {});
  return child;
}

export function spawnSender(sender, options, env, onFault) {
  const { nodeFlags } = options;
  const cli = sender.isBaseline ? options.baseline : options.cli;
  const { NODE_OPTIONS } = process.env;
  const args = sender.isHookwright ? [cli, 'serve'] : [sender.program];
  const child = spawn(process.execPath, [...(nodeFlags?.split(' ') ?? []), ...args], {
    env: { ...env, ...sender.env, NODE_OPTIONS },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const end = own(child, sender.title, onFault);
  const address = readyUrl(child);
  const ready = address.then((url) => new Pool(url, { connections: 32 }));
  const headers = { authorization: `Bearer ${env.HOOKWRIGHT_ADMIN_KEY}`, 'content-type': 'application/json' };
  const disconnect = () =>
    ready.then(
      (http) => http.destroy(),
      () => {},
    );
  const access = async () => ({
    HOOKWRIGHT_URL: await address,
    HOOKWRIGHT_API_KEY: env.HOOKWRIGHT_ADMIN_KEY,
  });
  return {
    pid: child.pid,
    ready,
    access,
    async call(method, path, body?) {
      const response = await (await ready).request({ method, path, headers, body });
      const text = await response.body.text();
      if (response.statusCode >= 300) throw new Error(`${path} answered ${response.statusCode}: ${text}`);
      return text;
    },
    /** Starts `hookwright`, pointed at this sender. */
    async command(commandArgs) {
      const started = spawn(process.execPath, [cli, ...commandArgs], {
        env: await access(),
        stdio: ['ignore', 'ignore', 'inherit'],
      });
      own(started, 'The command', () => {});
      return started;
    },
    kill: () => end().then(disconnect),
    stop: () => end(NODE_OPTIONS || nodeFlags ? PROFILED_GRACE_MS : 0).then(disconnect),
  };
}
