import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { eventually } from './wait.js';

/**
 * A subscriber on loopback. `answer(request, response)` returns a status, or `{status, headers, body}`, or a
 * promise of either; it returns nothing to write the response itself, or never to. It can be replaced later.
 */
export async function startReceiver(answer = () => 200, { tls } = {}) {
  let open = 0;
  const handle = async (incoming, response) => {
    receiver.mostAtOnce = Math.max(receiver.mostAtOnce, ++open);
    const request = { at: Date.now(), method: incoming.method, url: incoming.url, headers: incoming.headers };
    let ended = false;
    const end = () => {
      if (!ended) [ended, open, request.endedAt] = [true, open - 1, Date.now()];
    };
    response.on('close', end);
    const chunks = await incoming.toArray().catch(() => undefined);
    if (!chunks) return;
    const body = Buffer.concat(chunks);
    Object.assign(request, {
      body,
      text: body.toString(),
      rawHeaders: incoming.rawHeaders,
      socket: incoming.socket,
    });
    request.number = receiver.requests.push(request);
    const reply = await receiver.answer(request, response);
    if (reply === undefined) return;
    const { status = 200, headers, body: replyBody } = typeof reply === 'number' ? { status: reply } : reply;
    end();
    response.writeHead(status, headers).end(replyBody);
  };
  const server = tls ? createTlsServer(tls, handle) : createServer(handle);
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  const { port } = server.address();
  const receiver = {
    answer,
    port,
    url: `${tls ? 'https' : 'http'}://127.0.0.1:${port}/hook`,
    requests: [],
    mostAtOnce: 0,
    /** Resolves with the requests once there are at least this many. */
    received: (count = 1, options) =>
      eventually(() => receiver.requests.length >= count && receiver.requests, options),
    close() {
      server.closeAllConnections();
      server.close();
    },
  };
  return receiver;
}
