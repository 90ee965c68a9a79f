import type { Socket } from 'node:net';
import { createSecureContext, rootCertificates } from 'node:tls';
import { buildConnector } from 'undici';
import type { Auth } from '../core/auth.js';
import { failureOf, SendFailure } from './failure.js';
import { hostOf, portOf } from './url.js';

export type TlsSettings = Pick<Auth, 'certificate' | 'privateKey' | 'ca'> & {
  /** Without this, `ca` is the only authority trusted. */
  alsoPublicAuthorities?: boolean;
};

/** Turns an open socket into a verified TLS connection to the URL's host. */
export type Handshake = (socket: Socket, url: URL) => Promise<Socket>;

export function secureContextOf({ certificate, privateKey, ca, alsoPublicAuthorities }: TlsSettings) {
  const trusted = ca && alsoPublicAuthorities ? [...rootCertificates, ca] : ca;
  return createSecureContext({ cert: certificate, key: privateKey, ca: trusted });
}

/** Each handshake has its own session cache, so one identity never resumes another's session. */
export function createHandshake(settings: TlsSettings): Handshake {
  let connector: buildConnector.connector | undefined;
  return async (socket, url) => {
    try {
      // Saying rejectUnauthorized keeps NODE_TLS_REJECT_UNAUTHORIZED from turning the check off.
      connector ??= buildConnector({
        secureContext: secureContextOf(settings),
        rejectUnauthorized: true,
        timeout: 0,
      });
      return await startTls(connector, socket, url);
    } catch (error) {
      socket.destroy();
      if (connector) throw failureOf(error, 'tls');
      throw new SendFailure('tls', 'The client certificate or its key cannot be loaded');
    }
  };
}

function startTls(connector: buildConnector.connector, httpSocket: Socket, url: URL): Promise<Socket> {
  const { host, protocol } = url;
  return new Promise((resolve, reject) => {
    httpSocket.once('close', () => setImmediate(reject, new SendFailure('tls', 'The handshake was cut off')));
    connector(
      { host, hostname: hostOf(url), protocol, port: String(portOf(url)), httpSocket },
      (error, socket) => (error ? reject(error) : resolve(socket)),
    );
  });
}
