import { parentPort, workerData } from 'node:worker_threads';
import { LRUCache } from 'lru-cache';
import { createAddressGuard, parseNetworks } from './address-guard.js';
import { createSender, type Resolver, type Target } from './sender.js';
import type { FromThread, ThreadSettings, ToThread } from './threaded-sender.js';

// The other end of threaded-sender.ts.

const { allowedNetworks, proxyUrl, asksForAddresses } = workerData as ThreadSettings;
const post = (message: FromThread) => parentPort?.postMessage(message);

const lookUps = new Map<number, (found: { addresses: string[]; code?: string }) => void>();
let lastId = 0;

const askForAddresses: Resolver = (host) =>
  new Promise((resolve, reject) => {
    lookUps.set(++lastId, ({ addresses, code }) =>
      code ? reject(Object.assign(new Error(code), { code })) : resolve(addresses),
    );
    post({ id: lastId, host });
  });

const guard = createAddressGuard(parseNetworks(allowedNetworks));
const sender = createSender({ guard, proxyUrl, resolver: asksForAddresses ? askForAddresses : undefined });
/** The sender keeps what it derives from a target for as long as the object lives. */
const targets = new LRUCache<string, Target>({ max: 10_000, memoMethod: (text) => JSON.parse(text) });

parentPort?.on('message', async (message: ToThread) => {
  const { id } = message;
  if ('addresses' in message) {
    lookUps.get(id)?.(message);
    lookUps.delete(id);
    return;
  }
  const { target, headers, body, query, timeoutMs } = message;
  const request = { headers, body: Buffer.from(body, 'latin1'), query };
  post({ id, reply: await sender.send(targets.memo(target), request, timeoutMs) });
});
