import { pino } from 'pino';
import { afterAll, beforeAll } from 'vitest';
import { startEngine } from '../../src/app/engine.js';
import { readSettings } from '../../src/app/settings.js';
import { apiClient } from './api.js';
import { createInstallation } from './installation.js';
import { startReceiver } from './receiver.js';

/** No test looks up a real name: every `.test` and `.example` host is this machine, and no other exists. */
async function loopbackResolver(host) {
  if (/\.(test|example)$/.test(host)) return ['127.0.0.1'];
  throw Object.assign(new Error('no such name'), { code: 'ENOTFOUND' });
}

/**
 * An engine in this process, on an installation of its own. `env` holds settings, and the other options go to
 * startEngine. Set TEST_LOG=1 to see its log.
 */
export async function startTestEngine({ env, ...options } = {}) {
  const installation = await createInstallation(env);
  const receivers = [];
  const logs = [];
  const write = (line) => logs.push(line) && process.env.TEST_LOG && process.stderr.write(line);
  const log = pino({ level: 'debug' }, { write });
  let running: Awaited<ReturnType<typeof startEngine>> | undefined;
  const engine = {
    ...installation,
    logs,
    /** Starts it again after `stop`, with any settings changed. */
    async start(changes = {}, moreOptions = {}) {
      const settings = readSettings(Object.assign(installation.env, changes));
      running = await startEngine({
        role: 'all',
        settings,
        log,
        resolver: loopbackResolver,
        ...options,
        ...moreOptions,
      });
      Object.assign(engine, { url: running.url, api: apiClient(running.url, settings.HOOKWRIGHT_ADMIN_KEY) });
    },
    stop: () => running?.stop(),
    /** A receiver that is closed with the engine. */
    async receiver(...args) {
      const receiver = await startReceiver(...args);
      receivers.push(receiver);
      return receiver;
    },
    /** A receiver, a webhook for it in a new tenant, and a way to publish to it. */
    async subscriber(fields = {}, answer = undefined) {
      const receiver = await engine.receiver(answer);
      const webhook = await engine.api.addWebhook({ url: receiver.url, ...fields });
      return { receiver, webhook, publish: (event) => engine.api.publishTo(webhook, event) };
    },
    async close() {
      for (const receiver of receivers) receiver.close();
      await running?.stop();
      await installation.close();
    },
  };
  await engine.start();
  return engine;
}

/** One engine for the tests of a file or a describe block. Its members exist once they begin. */
export function useEngine(options) {
  let started: Awaited<ReturnType<typeof startTestEngine>>;
  beforeAll(async () => {
    started = await startTestEngine(typeof options === 'function' ? await options() : options);
  });
  afterAll(() => started?.close());
  return new Proxy({}, { get: (_, name) => started?.[name] });
}
