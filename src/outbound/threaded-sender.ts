import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { codeOf } from '../core/errors.js';
import type { Reply } from '../core/reply.js';
import { PACKAGE_ROOT } from '../core/version.js';
import { createAddressGuard, parseNetworks } from './address-guard.js';
import { createSender, type Resolver, type Sender, type Target } from './sender.js';

const THREAD = join(PACKAGE_ROOT, 'dist', 'src', 'outbound', 'sender-thread.js');

export interface ThreadSettings {
  allowedNetworks: string;
  proxyUrl: string | undefined;
  /** Whether to ask this thread for addresses. */
  asksForAddresses: boolean;
}

/** `target` is JSON, and `body` is Latin-1, since a Buffer would bring the whole of its pool along. */
export type ToThread =
  | {
      id: number;
      target: string;
      headers: Record<string, string>;
      body: string;
      query?: string;
      timeoutMs: number;
    }
  | { id: number; addresses: string[]; code?: string };

export type FromThread = { id: number; reply: Reply } | { id: number; host: string };

type Options = Omit<ThreadSettings, 'asksForAddresses'> & { resolver?: Resolver };

/**
 * A sender whose HTTPS requests are made on a thread of their own. A handshake takes milliseconds of CPU, and with
 * hundreds of them on this thread, publishers would wait.
 */
export function createThreadedSender({ resolver, ...settings }: Options): Sender {
  const { allowedNetworks, proxyUrl } = settings;
  const plain = createSender({
    guard: createAddressGuard(parseNetworks(allowedNetworks)),
    resolver,
    proxyUrl,
  });
  const targets = new WeakMap<Target, string>();
  const pending = new Map<number, { resolve(reply: Reply): void; reject(error: Error): void }>();
  let thread: Worker | undefined;
  let lastId = 0;

  function start(): Worker {
    const workerData: ThreadSettings = { ...settings, asksForAddresses: resolver !== undefined };
    const started = new Worker(THREAD, { workerData });
    let fault = new Error('The thread that sends HTTPS requests has ended.');
    started.on('message', async (message: FromThread) => {
      const { id } = message;
      if ('reply' in message) return void pending.get(id)?.resolve(message.reply);
      const found = await resolver?.(message.host).then(
        (addresses) => ({ addresses }),
        (error) => ({ addresses: [], code: codeOf(error) }),
      );
      started.postMessage({ id, addresses: [], ...found } satisfies ToThread);
    });
    started.on('error', (error) => {
      fault = error;
    });
    started.on('exit', () => {
      thread = undefined;
      for (const { reject } of pending.values()) reject(fault);
    });
    return started;
  }

  return {
    urlProblem: plain.urlProblem,
    send(target, request, timeoutMs) {
      if (!target.url.startsWith('https:')) return plain.send(target, request, timeoutMs);
      const text = targets.get(target) ?? JSON.stringify(target);
      targets.set(target, text);
      const { headers, body, query } = request;
      const id = ++lastId;
      thread ??= start();
      thread.postMessage({
        id,
        target: text,
        headers,
        body: body.toString('latin1'),
        query,
        timeoutMs,
      } satisfies ToThread);
      return new Promise<Reply>((resolve, reject) => pending.set(id, { resolve, reject })).finally(() =>
        pending.delete(id),
      );
    },
    async close() {
      await Promise.all([plain.close(), thread?.terminate()]);
    },
  };
}
