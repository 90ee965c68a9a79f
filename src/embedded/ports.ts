import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { messageOf, SetupError } from '../core/errors.js';

export const LOOPBACK = '127.0.0.1';

async function borrow(port: number): Promise<number> {
  const server = createServer((socket) => socket.destroy()).listen(port, LOOPBACK);
  await once(server, 'listening');
  const address = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return address.port;
}

/** A loopback port that was free a moment ago: the preferred one if possible. */
export function freePort(preferred = 0): Promise<number> {
  return borrow(preferred).catch(() => borrow(0));
}

export function requirePort(port: number, server: string): Promise<number> {
  return borrow(port).catch((error) => {
    throw new SetupError(
      `${server} cannot use port ${port} (${messageOf(error)}). Free that port or choose another.`,
    );
  });
}
