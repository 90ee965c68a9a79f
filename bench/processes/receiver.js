// The subscriber: verifies every Standard Webhooks signature, and tells its parent when all have arrived.
import { createHmac } from 'node:crypto';
import { createServer } from 'node:http';

const key = Buffer.from(process.env.SECRET.slice('whsec_'.length), 'base64');
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;
let round;

process.on('message', ({ expect }) => {
  round = { expect, delivered: new Set(), failedOnce: new Set(), latencies: [], duplicates: 0 };
  process.send({ armed: true });
});

function answer({ url, headers }, body) {
  const id = headers['webhook-id'];
  const mac = createHmac('sha256', key)
    .update(`${id}.${headers['webhook-timestamp']}.`)
    .update(body)
    .digest('base64');
  if (headers['webhook-signature'] !== `v1,${mac}`) throw new Error(`The signature of ${id} is wrong`);
  const head = body.latin1Slice(0, Math.min(200, body.length));
  const name = id + url;
  if (head.includes('"failOnce"') && !round.failedOnce.has(name)) {
    round.failedOnce.add(name);
    return 503;
  }
  if (round.delivered.has(name)) {
    round.duplicates++;
    return 200;
  }
  round.delivered.add(name);
  const sentAt = /"sentAt":([\d.]+)/.exec(head)?.[1];
  if (sentAt) round.latencies.push(nowMs() - Number(sentAt));
  if (round.delivered.size === round.expect) {
    process.send({ finishedAt: nowMs(), latencies: round.latencies, duplicates: round.duplicates });
  }
  return 200;
}

const server = createServer({ keepAliveTimeout: 60_000 }, (request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    if (request.url.startsWith('/hang')) return;
    response.statusCode = answer(request, Buffer.concat(chunks));
    response.end();
  });
});
server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }, () =>
  process.send({ port: server.address().port }),
);
process.on('disconnect', () => process.exit());
