import { once } from 'node:events';
import { connect, createSecureServer } from 'node:http2';

const GRPC = { denied: 7, unauthenticated: 16 };

/**
 * Stands before a real Temporal as a hosted service would: TLS with a client certificate, an API key, and
 * methods that are not ours to call, which can be changed in `refused`.
 */
export async function startTemporalForwarder({ upstream, tls, apiKey, refused }) {
  const temporal = connect(`http://${upstream}`).on('error', () => {});
  const server = createSecureServer({ ...tls, requestCert: true });
  const sessions = new Set();
  server.on('session', (session) => sessions.add(session.on('error', () => {})));
  server.on('stream', (stream, headers) => {
    stream.on('error', () => {});
    const refuse = (code) => {
      const answer = {
        'content-type': 'application/grpc',
        'grpc-status': code,
        'grpc-message': 'Request unauthorized.',
      };
      stream.resume().respond(answer, { endStream: true });
    };
    if (headers.authorization !== `Bearer ${apiKey}`) return refuse(GRPC.unauthenticated);
    if (forwarder.refused.includes(headers[':path'].split('/').at(-1))) return refuse(GRPC.denied);
    forward(stream, temporal.request({ ...headers, ':scheme': 'http' }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const forwarder = {
    refused,
    address: `127.0.0.1:${server.address().port}`,
    close() {
      for (const session of [temporal, ...sessions]) session.destroy();
      server.close();
    },
  };
  return forwarder;
}

function forward(stream, call) {
  let trailers = {};
  stream.on('close', () => call.destroy()).pipe(call);
  call.on('error', () => stream.destroy());
  call.on('trailers', (received) => {
    trailers = received;
  });
  call.on('response', (headers) => {
    if (stream.destroyed) return;
    if ('grpc-status' in headers) return stream.respond(headers, { endStream: true });
    stream.respond(headers, { waitForTrailers: true });
    call.pipe(stream.on('wantTrailers', () => stream.sendTrailers(trailers)));
  });
}
