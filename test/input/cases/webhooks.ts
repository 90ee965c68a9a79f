import { test } from 'vitest';
import { uniqueName } from '../../support/api.js';

/** `addresses` is what the engine's resolver answers. */
export function webhookCases(engine, addresses) {
  /** Saves what `typed` makes of a receiver's port, and sends one event there. */
  async function deliverTo(typed, fields) {
    const receiver = await engine.receiver();
    const webhook = await engine.api.addWebhook({ url: typed(receiver.port), ...fields });
    const { deliveryId } = await engine.api.publishTo(webhook);
    const delivery = await engine.api.waitFor(deliveryId, 'SUCCEEDED');
    return { webhook, delivery, port: receiver.port, request: receiver.requests[0] };
  }

  test('a URL is trimmed', async ({ expect }) => {
    const { webhook, port, request } = await deliverTo((port) => ` http://shop.test:${port}/h \r\n`);
    expect([webhook.url, request.url]).toEqual([`http://shop.test:${port}/h`, '/h']);
  });

  test.for(['?a=1&b=%2F', "?q='a'+b&&c[]=%2f&d"])(
    'the query %s arrives as typed',
    async (query, { expect }) => {
      const { request } = await deliverTo((port) => `http://shop.test:${port}/h${query}`);
      expect(request.url).toBe(`/h${query}`);
    },
  );

  test('a password in a URL is sent as Basic auth, and hidden in answers and logs', async ({ expect }) => {
    const { webhook, delivery, port, request } = await deliverTo(
      (port) => `http://user:p%40ss@shop.test:${port}/h`,
    );
    expect(request.headers.authorization).toBe(`Basic ${btoa('user:p@ss')}`);
    expect(webhook.url).toBe(`http://user:***@shop.test:${port}/h`);
    const read = await engine.api.ok('GET', `/v1/webhooks/${webhook.id}`);
    const shown = JSON.stringify([webhook, read, delivery, engine.logs]);
    for (const form of ['p@ss', 'p%40ss', btoa('user:p@ss')]) expect(shown).not.toContain(form);
  });

  test('an international name travels as punycode', async ({ expect }) => {
    const { webhook, port, request } = await deliverTo((port) => `http://bücher.example:${port}/`);
    expect(webhook.url).toBe(`http://xn--bcher-kva.example:${port}/`);
    expect(request.headers.host).toBe(`xn--bcher-kva.example:${port}`);
  });

  test('a custom user-agent replaces the profile’s', async ({ expect }) => {
    const fields = { profile: 'yuvexpay', headers: { 'user-agent': 'mine' } };
    const { request } = await deliverTo((port) => `http://shop.test:${port}/`, fields);
    expect(request.rawHeaders.filter((name) => /^user-agent$/i.test(name))).toHaveLength(1);
    expect(request.headers['user-agent']).toBe('mine');
  });

  test.for([
    ['"Webhook-Signature":"x"', 'Webhook-Signature'],
    ['"host":"x"', 'host'],
    ['"Content-Length":"1"', 'Content-Length'],
    ['"A":"x\\r\\nB: y"', 'A'],
    ['"A\\nB":"x"', 'A\nB'],
    ['"__proto__":"x"', '__proto__'],
    ['"A":"1","A":"2"', 'A'],
    ['"A":"1","a":"2"', 'a'],
  ])('the custom header %s gets 422', async ([header, name], { expect }) => {
    const text = `{"tenant":"unused","url":"https://shop.test/","headers":{${header}}}`;
    const { body } = await engine.api.post('/v1/webhooks', text);
    expect(body).toMatchObject({ status: 422, errors: [{ path: `headers.${name}` }] });
  });

  test.for([
    '127.0.0.2',
    '2130706434',
    '0x7f.2',
    '0177.0.0.2',
    '127.2',
    '①②⑦.0.0.2',
    '[::1]',
    '[::ffff:127.0.0.2]',
    'shop.test@127.0.0.2',
    'inside.test',
  ])('the private host %s is refused when it is saved', async (host, { expect }) => {
    addresses.set('inside.test', '127.0.0.2');
    const { port } = await engine.receiver();
    const { body } = await engine.api.post('/v1/webhooks', {
      tenant: 'unused',
      url: `https://${host}:${port}/`,
    });
    expect(body).toMatchObject({
      status: 422,
      errors: [{ path: 'url', message: expect.stringMatching(/not public/) }],
    });
  });

  test('a name that turns private later is refused at connect', async ({ expect }) => {
    const host = `${uniqueName('moved')}.test`;
    const receiver = await engine.receiver();
    const webhook = await engine.api.addWebhook({
      url: `http://${host}:${receiver.port}/`,
      retry: { delays: [] },
    });
    addresses.set(host, '127.0.0.2');
    const { deliveryId } = await engine.api.publishTo(webhook);
    const { attempts } = await engine.api.waitFor(deliveryId, 'FAILED');
    expect(attempts).toMatchObject([{ responseStatus: null, error: { code: 'blocked_address' } }]);
    expect(receiver.requests).toEqual([]);
  });
}
