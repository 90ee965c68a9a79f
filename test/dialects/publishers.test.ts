import { Webhook } from 'standardwebhooks';
import { beforeAll, describe, test } from 'vitest';
import { uniqueName } from '../support/api.js';
import { useEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';
import { useExample } from './programs.js';

const LONG_INTEGER = '9007199254740993';
const engine = useEngine();
const programs = useExample('publish');
let key: string;
let subscriber: Awaited<ReturnType<typeof engine.subscriber>>;

beforeAll(async () => {
  ({ key } = await engine.api.ok('POST', '/v1/api-keys', { name: 'shop', role: 'publisher' }));
  subscriber = await engine.subscriber({ tenant: 'default' });
});

const forward = (request) => engine.api.forward(request);

/** Stands before the API. Each step answers one request, and the requests after them are forwarded. */
async function startGateway(...steps) {
  const gateway = await engine.receiver((request, response) =>
    (steps[request.number - 1] ?? forward)(request, response),
  );
  return { url: `http://127.0.0.1:${gateway.port}/`, requests: gateway.requests };
}

const eventsOf = async (paymentId) => (await engine.api.ok('GET', `/v1/events?search=${paymentId}`)).data;

describe.concurrent.for(['python', 'go'])('the publisher in %s', (language) => {
  const publish = ({ url }, paymentId, amount = '49.90') =>
    programs[language]({ HOOKWRIGHT_URL: url, HOOKWRIGHT_API_KEY: key }, paymentId, amount, LONG_INTEGER);

  test('makes one event, with its digits, when the first answer is lost after the commit', async ({
    expect,
  }) => {
    const id = uniqueName('pay');
    const lost = [];
    const gateway = await startGateway(
      async (request, response) => {
        lost.push((await forward(request)).status);
        response.destroy();
      },
      () => 503,
    );
    expect(await publish(gateway, id)).toMatchObject({ code: 0, stdout: `Published ${id}:paid\n` });
    expect(lost).toEqual([202]);
    expect(gateway.requests.length).toBeGreaterThanOrEqual(3);
    expect(await eventsOf(id)).toMatchObject([{ id: `${id}:paid`, type: 'payment.paid' }]);
    expect((await engine.api.ok('GET', `/v1/events/${id}:paid`)).deliveries).toHaveLength(1);

    const { text, headers } = await eventually(() =>
      subscriber.receiver.requests.find((request) => request.text.includes(id)),
    );
    new Webhook(subscriber.webhook.secret).verify(text, headers);
    expect(text).toContain(`"data":{"paymentId":"${id}","amount":49.90,"ledgerEntry":${LONG_INTEGER}}`);
  });

  test('retries 408, 429 and 500, and waits as long as Retry-After says', async ({ expect }) => {
    const id = uniqueName('pay');
    const gateway = await startGateway(
      () => ({ status: 429, headers: { 'retry-after': '3' } }),
      () => 408,
      () => 500,
    );
    expect(await publish(gateway, id)).toMatchObject({ code: 0 });
    expect(gateway.requests[1].at - gateway.requests[0].at).toBeGreaterThan(2900);
    expect(await eventsOf(id)).toHaveLength(1);
  });

  test('stops waiting for an answer that never comes, and tries again', async ({ expect }) => {
    const id = uniqueName('pay');
    expect(await publish(await startGateway(() => {}), id)).toMatchObject({ code: 0 });
    expect(await eventsOf(id)).toHaveLength(1);
  });

  test('backs off, and gives up after six tries that bring no receipt', async ({ expect }) => {
    const page = () => ({ status: 200, body: '<h1>Welcome</h1>' });
    const gateway = await startGateway(
      page,
      () => ({ status: 200, body: '{}' }),
      ...Array(4).fill(() => 502),
    );
    const { code, stderr } = await publish(gateway, uniqueName('pay'));
    expect(stderr).toContain('not confirmed after 6 tries: status 502');
    expect(code).toBe(1);
    expect(gateway.requests).toHaveLength(6);
    expect(gateway.requests[5].at - gateway.requests[4].at).toBeGreaterThan(3900);
  });

  test('can be run again, and reports other content under the id without retrying', async ({ expect }) => {
    const id = uniqueName('pay');
    expect(await publish(engine, id)).toMatchObject({ code: 0 });
    expect(await publish(engine, id)).toMatchObject({ code: 0 });
    const { code, stderr } = await publish(engine, id, '49.9');
    expect(stderr).toMatch(/refused with 409 idempotency_conflict: \w+/);
    expect(stderr).not.toContain('again in');
    expect(code).toBe(1);
    expect(await eventsOf(id)).toHaveLength(1);
  });

  test('sends a refused event once, and names the field', async ({ expect }) => {
    const gateway = await startGateway();
    const { code, stderr } = await publish(gateway, 'pay "é"');
    expect(stderr).toMatch(/refused with 422 invalid_request: .*\bid\b/);
    expect(code).toBe(1);
    expect(gateway.requests.map(({ text }) => JSON.parse(text).data.paymentId)).toEqual(['pay "é"']);
  });

  test('does not follow a redirect, whose GET would look like a success', async ({ expect }) => {
    const gateway = await startGateway(() => ({ status: 301, headers: { location: '/v1/events' } }));
    const { code, stderr } = await publish(gateway, uniqueName('pay'));
    expect(stderr).toMatch(/refused with 301 unexpected_answer: .*HOOKWRIGHT_URL/);
    expect(code).toBe(1);
    expect(gateway.requests).toHaveLength(1);
  });
});
