import { once } from 'node:events';
import { request } from 'node:http';
import { connect, isIP, type Socket } from 'node:net';
import { codeOf, SetupError } from '../core/errors.js';
import { isUrl } from '../core/urls.js';
import type { AddressGuard } from './address-guard.js';
import { failureOf, SendFailure } from './failure.js';
import type { Resolver } from './resolver.js';
import { createHandshake, type Handshake } from './tls.js';
import { hostOf, portOf, urlAuthorization } from './url.js';

/** How long one of several addresses may take before the next is tried. */
const NEXT_ADDRESS_MS = 2000;

/** Progress and cancellation of one connection that is being opened. */
export interface Dialling {
  signal: AbortSignal;
  onStep(step: string): void;
}

/** Opens sockets, always to an IP address that the guard has just passed. */
export class Dialer {
  private readonly proxy: { url: URL; handshake: Handshake } | undefined;

  constructor(
    private readonly guard: AddressGuard,
    private readonly resolver: Resolver,
    proxyUrl?: string,
  ) {
    if (!proxyUrl) return;
    if (!/^https?:\/\//i.test(proxyUrl) || !isUrl(proxyUrl)) {
      throw new SetupError('The egress proxy must be a URL such as http://user:password@proxy:3128.');
    }
    this.proxy = { url: new URL(proxyUrl), handshake: createHandshake({}) };
  }

  async permittedAddresses(url: URL): Promise<string[]> {
    const addresses = await this.resolve(url);
    const refusals = addresses.map((address) => this.guard.refusal(address, url.protocol));
    const permitted = addresses.filter((_, index) => !refusals[index]);
    if (permitted.length === 0) throw new SendFailure('blocked_address', refusals[0] ?? '');
    return permitted;
  }

  async dial(url: URL, handshake: Handshake, { signal, onStep }: Dialling): Promise<Socket> {
    onStep('looking up the host name');
    const addresses = await this.permittedAddresses(url);
    onStep(this.proxy ? 'connecting through the egress proxy' : 'connecting');
    const socket = await firstToConnect(addresses, signal, (address, attempt) =>
      this.open(address, portOf(url), attempt),
    );
    if (url.protocol !== 'https:') return socket;
    onStep('in the TLS handshake');
    return handshake(socket, url);
  }

  private async resolve(url: URL): Promise<string[]> {
    const host = hostOf(url);
    if (isIP(host)) return [host];
    let cause = 'no address';
    try {
      const addresses = await this.resolver(host);
      if (addresses.length > 0) return addresses;
    } catch (error) {
      cause = codeOf(error) ?? cause;
    }
    throw new SendFailure('dns', `The host name does not resolve (${cause})`);
  }

  private async open(address: string, port: number, signal: AbortSignal): Promise<Socket> {
    if (!this.proxy) return openTcp(address, port, signal);
    const { url, handshake } = this.proxy;
    try {
      const tcp = await firstToConnect(await this.resolve(url), signal, (proxyAddress, attempt) =>
        openTcp(proxyAddress, portOf(url), attempt),
      );
      const socket = url.protocol === 'https:' ? await handshake(tcp, url) : tcp;
      return await tunnel(socket, `${isIP(address) === 6 ? `[${address}]` : address}:${port}`, url);
    } catch (error) {
      throw new SendFailure('connection', `The egress proxy failed: ${failureOf(error).message}`);
    }
  }
}

async function firstToConnect(
  addresses: string[],
  signal: AbortSignal,
  open: (address: string, signal: AbortSignal) => Promise<Socket>,
): Promise<Socket> {
  let firstError: unknown;
  for (const [index, address] of addresses.entries()) {
    signal.throwIfAborted();
    const attempt = new AbortController();
    const abort = () => attempt.abort();
    signal.addEventListener('abort', abort, { once: true });
    const timer = index < addresses.length - 1 ? setTimeout(abort, NEXT_ADDRESS_MS) : undefined;
    try {
      return await open(address, attempt.signal);
    } catch (error) {
      signal.removeEventListener('abort', abort);
      firstError ??= attempt.signal.aborted
        ? new SendFailure('connection', 'The host does not respond')
        : error;
    } finally {
      clearTimeout(timer);
    }
  }
  throw firstError;
}

async function openTcp(host: string, port: number, signal: AbortSignal): Promise<Socket> {
  const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
  signal.addEventListener('abort', () => socket.destroy(), { once: true });
  // Each later owner of the socket listens for itself; this covers the moments between them.
  socket.on('error', () => {});
  await once(socket, 'connect', { signal });
  return socket;
}

async function tunnel(socket: Socket, authority: string, proxy: URL): Promise<Socket> {
  const authorization = urlAuthorization(proxy);
  const connecting = request({
    createConnection: () => socket,
    method: 'CONNECT',
    path: authority,
    headers: {
      host: authority,
      connection: 'keep-alive',
      ...(authorization && { 'proxy-authorization': authorization }),
    },
  });
  const [{ statusCode }] = await once(connecting.end(), 'connect');
  if (statusCode >= 200 && statusCode < 300) return socket;
  socket.destroy();
  throw new SendFailure('connection', `It answered CONNECT with ${statusCode}`);
}
