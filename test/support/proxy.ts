import { createServer } from 'node:http';
import { connect } from 'node:net';
import { listen } from './listen.js';

/** A CONNECT proxy that tunnels to 127.0.0.1 only. `credentials` is `user:password`. */
export async function startProxy({ credentials = '' } = {}) {
  const tunnels = [];
  const server = createServer((_request, response) => response.writeHead(405).end());
  server.on('connect', (request, client) => {
    const expected = `Basic ${Buffer.from(credentials).toString('base64')}`;
    if (credentials && request.headers['proxy-authorization'] !== expected) {
      return client.end('HTTP/1.1 407 Proxy Authentication Required\r\n\r\n');
    }
    tunnels.push(request.url);
    const [host, port] = request.url.split(':');
    if (host !== '127.0.0.1') return client.end('HTTP/1.1 403 Forbidden\r\n\r\n');
    const upstream = connect(Number(port), '127.0.0.1', () => {
      client.write('HTTP/1.1 200 Connection Established\r\n\r\n');
      client.pipe(upstream).pipe(client);
    });
    upstream.on('error', () => client.destroy());
    client.on('close', () => upstream.destroy());
  });
  const { port, close } = await listen(server);
  const userInfo = credentials && `${credentials.split(':').map(encodeURIComponent).join(':')}@`;
  return { url: `http://${userInfo}127.0.0.1:${port}`, port, tunnels, close };
}
