import { randomUUID } from 'node:crypto';
import { eventually } from './wait.js';

export const uniqueName = (prefix) => `${prefix}-${randomUUID().slice(0, 8)}`;

/** Plain HTTP against the API. A body that is a string or a Buffer is sent as it is. */
export function apiClient(baseUrl, key) {
  async function request(method, path, body, headers = {}) {
    const isRaw = body === undefined || typeof body === 'string' || Buffer.isBuffer(body);
    const all = {
      authorization: key && `Bearer ${key}`,
      'content-type': body === undefined ? undefined : 'application/json',
      ...headers,
    };
    const response = await fetch(baseUrl + path, {
      method,
      headers: Object.entries(all).filter(([, value]) => value !== undefined),
      body: isRaw ? body : JSON.stringify(body),
    });
    const text = await response.text();
    const isJson = /json/.test(response.headers.get('content-type') ?? '');
    return {
      status: response.status,
      headers: response.headers,
      text,
      body: isJson ? JSON.parse(text) : undefined,
    };
  }

  /** The body of an answer that must be a success. */
  async function ok(...args) {
    const { status, text, body } = await request(...args);
    if (status >= 300) throw new Error(`${args[0]} ${args[1]} answered ${status}: ${text}`);
    return body;
  }

  return {
    request,
    ok,
    /** Passes on a request that a receiver got, under its own key, and gives the receiver's answer. */
    async forward({ method, url, headers, body }) {
      const { status, text } = await request(method, url, method === 'GET' ? undefined : body, {
        authorization: headers.authorization,
        'content-type': headers['content-type'],
      });
      return { status, body: text };
    },
    as: (otherKey) => apiClient(baseUrl, otherKey),
    get: (path, headers) => request('GET', path, undefined, headers),
    post: (...args) => request('POST', ...args),
    put: (...args) => request('PUT', ...args),
    patch: (...args) => request('PATCH', ...args),
    delete: (path) => request('DELETE', path),
    /** In a tenant of its own unless one is given, so that tests can share an engine. */
    addWebhook: (fields) => ok('POST', '/v1/webhooks', { tenant: uniqueName('tenant'), ...fields }),
    /** Publishes to the webhook's tenant, and adds that webhook's `deliveryId` to the answer. */
    async publishTo(webhook, fields = {}) {
      const event = await ok('POST', '/v1/events', {
        type: 'order.paid',
        data: {},
        tenant: webhook.tenant,
        ...fields,
      });
      return { ...event, deliveryId: event.deliveries.find(({ webhookId }) => webhookId === webhook.id)?.id };
    },
    delivery: (id) => ok('GET', `/v1/deliveries/${id}`),
    /** Waits for a status, or for a condition on the delivery, and returns it with its attempts. */
    waitFor: (id, wanted, options) =>
      eventually(async () => {
        const delivery = await ok('GET', `/v1/deliveries/${id}`);
        if (typeof wanted === 'function' ? wanted(delivery) : delivery.status === wanted) return delivery;
        throw new Error(`Waited for ${wanted}, and the delivery is ${JSON.stringify(delivery)}`);
      }, options),
  };
}
