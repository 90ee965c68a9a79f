import { once } from 'node:events';
import { connect } from 'node:net';
import { objectMembers } from '../../src/core/raw-json.js';
import { eventually } from '../support/wait.js';

/** An event as text, so that `data` is sent exactly as written. */
export const eventText = (tenant, data) => `{"type":"order.paid","tenant":"${tenant}","data":${data}}`;

/** The text of `data` in a standard delivery or a stored event. */
export function dataIn(text) {
  const { start, end } = objectMembers(text).find(({ key }) => key === 'data');
  return text.slice(start, end);
}

export const nested = (levels) => `${'{"a":'.repeat(levels - 1)}{}${'}'.repeat(levels - 1)}`;

export const dataOfSize = (bytes) => `{"a":"${'x'.repeat(bytes - 8)}"}`;

/** A connection for requests that fetch would not make. `answer` gives the first one. */
export async function openConnection(url, key) {
  const { hostname, port } = new URL(url);
  const socket = connect({ host: hostname, port }).on('error', () => {});
  await once(socket, 'connect');
  const connection = {
    socket,
    received: '',
    write: (bytes) => new Promise((resolve) => socket.write(bytes, resolve)),
    head: (line, ...headers) =>
      [`${line} HTTP/1.1`, `Host: ${hostname}`, `Authorization: Bearer ${key}`, ...headers, '\r\n'].join(
        '\r\n',
      ),
    answer: () =>
      eventually(() => {
        const [head, text] = connection.received.split(/\r\n\r\n|(?<=})HTTP\/1\.1/);
        return { status: Number(head.split(' ')[1]), head, body: JSON.parse(text) };
      }),
  };
  socket.setEncoding('utf8').on('data', (text) => {
    connection.received += text;
  });
  return connection;
}
