// Receivers as subscribers write them. They import nothing from src/, so they cannot share its mistakes.
import assert from 'node:assert/strict';
import { createDecipheriv, createHmac, createPublicKey, verify } from 'node:crypto';
import { Webhook as StandardWebhook } from 'standardwebhooks';

const hexHmac = (secret, ...parts) =>
  parts.reduce((hmac, part) => hmac.update(part), createHmac('sha256', secret)).digest('hex');

function assertFresh(timestamp) {
  assert.match(timestamp, /^\d+$/);
  assert.ok(Math.abs(Date.now() / 1000 - Number(timestamp)) <= 300, 'the timestamp is stale');
}

function verifyEd25519(publicKey, { headers, body }) {
  const x = Buffer.from(publicKey.slice('whpk_'.length), 'base64').toString('base64url');
  const key = createPublicKey({ key: { kty: 'OKP', crv: 'Ed25519', x }, format: 'jwk' });
  const signed = Buffer.concat([
    Buffer.from(`${headers['webhook-id']}.${headers['webhook-timestamp']}.`),
    body,
  ]);
  assertFresh(headers['webhook-timestamp']);
  const genuine = headers['webhook-signature']
    .split(' ')
    .some(
      (entry) => entry.startsWith('v1a,') && verify(null, signed, key, Buffer.from(entry.slice(4), 'base64')),
    );
  assert.ok(genuine, 'no v1a signature matches');
}

/** Each resolves to the payload's text or rejects. Vendors' libraries load on first use, as they are large. */
export const verifiers = {
  /** Takes the secret, or the `whpk_` public key of an Ed25519 webhook. */
  async standard(secret, { headers, body }) {
    if (secret.startsWith('whpk_')) verifyEd25519(secret, { headers, body });
    else new StandardWebhook(secret).verify(body, headers);
    return body.toString();
  },

  async maxpay(secret, { headers, body }) {
    const [, timestamp, signature] = /^t=(\d+),v1=([0-9a-f]{64})$/.exec(headers['x-maxpay-signature']) ?? [];
    assertFresh(timestamp);
    assert.equal(headers['x-maxpay-timestamp'], timestamp);
    assert.equal(signature, hexHmac(secret, `${timestamp}.`, body));
    return body.toString();
  },

  async yuvexpay(secret, { headers, body }) {
    const timestamp = headers['x-webhook-timestamp'];
    assertFresh(timestamp);
    assert.equal(headers['x-webhook-signature'], `v1=${hexHmac(secret, `${timestamp}.`, body)}`);
    assert.equal(headers['x-webhook-signature-legacy'], hexHmac(secret, body));
    return body.toString();
  },

  async primeiropay(secret, { headers, body }) {
    const { 'content-type': type, 'x-initialization-vector': iv, 'x-authentication-tag': tag } = headers;
    assert.match(type, /^(text\/plain|application\/json)$/);
    const ciphertext = type === 'text/plain' ? body.toString() : JSON.parse(body.toString()).encryptedBody;
    assert.match(ciphertext, /^[0-9A-F]+$/);
    assert.match(iv, /^[0-9A-F]{24}$/);
    assert.match(tag, /^[0-9A-F]{32}$/);
    const decipher = createDecipheriv('aes-256-gcm', Buffer.from(secret, 'hex'), Buffer.from(iv, 'hex'));
    decipher.setAuthTag(Buffer.from(tag, 'hex'));
    return decipher.update(ciphertext, 'hex', 'utf8') + decipher.final('utf8');
  },

  async paag(secret, { headers, body }) {
    assert.equal(headers['x-paag-webhook-signature'], btoa(hexHmac(secret, body)));
    return body.toString();
  },

  async svix(secret, { headers, body }) {
    const { Webhook } = await import('svix');
    assert.ok(headers['svix-signature'], 'the library would fall back to webhook-signature');
    new Webhook(secret).verify(body, headers);
    return body.toString();
  },

  async stripe(secret, { headers, body }) {
    const { default: Stripe } = await import('stripe');
    Stripe.webhooks.constructEvent(body, headers['stripe-signature'], secret);
    return body.toString();
  },

  async github(secret, { headers, body }) {
    const github = await import('@octokit/webhooks-methods');
    assert.ok(await github.verify(secret, body.toString(), headers['x-hub-signature-256']), 'no match');
    return body.toString();
  },

  /** The webhook must have X-Shopify-Shop-Domain and X-Shopify-API-Version among its own headers. */
  async shopify(secret, { headers, body }) {
    await import('@shopify/shopify-api/adapters/web-api');
    const { ApiVersion, LogSeverity, shopifyApi } = await import('@shopify/shopify-api');
    const shopify = shopifyApi({
      apiKey: 'unused',
      apiSecretKey: secret,
      apiVersion: ApiVersion.Unstable,
      hostName: 'localhost',
      isEmbeddedApp: false,
      logger: { level: LogSeverity.Error },
    });
    const rawRequest = new Request('http://localhost/', { method: 'POST', headers });
    const result = await shopify.webhooks.validate({ rawBody: body.toString(), rawRequest });
    assert.ok(result.valid, JSON.stringify(result));
    return body.toString();
  },
};
