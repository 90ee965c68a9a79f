import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Passes loopback connections on to a port, and breaks them on request. New connections always get through. */
export async function startRelay(targetPort) {
  const links = new Set();
  const server = createServer({ noDelay: true }, (client) => {
    const target = connect({ port: targetPort, host: '127.0.0.1', noDelay: true });
    const link = { ends: [client, target], silent: false };
    links.add(link);
    for (const [from, to] of [link.ends, link.ends.toReversed()]) {
      from.pipe(to);
      from.on('error', () => link.silent || to.destroy());
      from.on('close', () => to.destroyed && links.delete(link));
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  function cut() {
    for (const { ends } of links) for (const end of ends) end.destroy();
  }

  return {
    port: server.address().port,
    cut,
    /** Leaves the open connections half-open: what is sent vanishes, and neither end is told. */
    silence() {
      for (const link of links) {
        link.silent = true;
        for (const end of link.ends) end.unpipe().resume();
      }
    },
    close() {
      server.close();
      cut();
    },
  };
}
