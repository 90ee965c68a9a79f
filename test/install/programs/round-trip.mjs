// Publishes through each built-in profile to a subscriber of its own, and prints what `verify` made of each request.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Hookwright, HookwrightError } from 'hookwright-client';
import { diagnose, VerificationError, verify } from 'hookwright-client/verify';

const hookwright = new Hookwright();

async function deliver(profile) {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  const tenant = crypto.randomUUID();
  const { secret } = await hookwright.createWebhook({ url, profile, tenant });
  const arrival = once(server, 'request', { signal: AbortSignal.timeout(120_000) });
  await hookwright.publish({ type: 'order.paid', tenant, data: '{"amount":49.90,"to":"Zoë"}' });
  const [request, response] = await arrival;
  const body = await buffer(request);
  response.setHeader('connection', 'close').end();
  server.close();
  return { profile, secret, headers: request.headers, body };
}

function refusalOf(received) {
  try {
    verify(received);
  } catch (error) {
    if (error instanceof VerificationError) return error.code;
    throw error;
  }
}

const profiles = {};
for await (const { name } of hookwright.listProfiles()) {
  const received = await deliver(name);
  const changed = { ...received, body: received.body.toString().replace(/\d/, (digit) => digit ^ 1) };
  profiles[name] = { payload: verify(received), refusal: refusalOf(changed), diagnosis: diagnose(changed) };
}
const error = await hookwright.publish({ type: 'not a type!', data: {} }).catch((thrown) => thrown);
console.log(JSON.stringify({ profiles, error: error instanceof HookwrightError && error.code }));
