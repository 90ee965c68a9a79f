import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/** Passes loopback connections on to a port, and breaks them on request. */
export async function startForwarder(targetPort, targetHost = '127.0.0.1') {
  const links = new Set();
  let refusing = false;
  const server = createServer({ noDelay: true }, (client) => {
    if (refusing) return client.destroy();
    const target = connect({ port: targetPort, host: targetHost, noDelay: true });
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
    /** Cuts the open connections and every new one, as a server that is down would, until `admit` is called. */
    refuse() {
      refusing = true;
      cut();
    },
    admit() {
      refusing = false;
    },
    /** Leaves the open connections half-open: what is sent vanishes, and neither end is told. New ones work. */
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
