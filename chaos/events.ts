/** Parsing and printing again would change each of these. */
const FRAGILE = String.raw`"amount": 10.10, "ref":12345678901234567890,"2":1E3,"1":"\u0000\u00e9 é 😀\/"`;

/** An event's `data` as text. `script` tells the receiver how to answer it. */
export const dataOf = (script, note = '') =>
  `${JSON.stringify({ refusals: 0, ...script }).slice(0, -1)}, ${FRAGILE},"note":"${note}" }`;

const textOf = ({ data, ...head }) => `${JSON.stringify(head).slice(0, -1)},"data":${data}}`;

/**
 * Publishes one event or a batch through `post(path, body)`. Resolves with the deliveries that they should lead to,
 * worked out here, in the order accepted.
 */
export async function publishEvents(post, events, webhooks) {
  const receipts =
    events.length === 1
      ? [await post('/v1/events', textOf(events[0]))]
      : (await post('/v1/events/batches', `{"events":[${events.map(textOf)}]}`)).data;
  return events.flatMap((event, index) => promisesOf(event, receipts[index], webhooks));
}

/** The deliveries that an event should lead to. Only their ids are taken from Hookwright's `deliveries`. */
export function promisesOf({ id, type, tenant, orderingKey, deliverAt, data }, { deliveries }, webhooks) {
  return webhooks
    .filter((webhook) => webhook.tenant === tenant && webhook.matches.includes(type))
    .map((webhook) => ({
      eventId: id,
      webhookId: webhook.id,
      deliveryId: deliveries.find(({ webhookId }) => webhookId === webhook.id)?.id,
      orderingKey,
      deliverAt: deliverAt?.getTime(),
      timeoutMs: webhook.timeoutMs,
      body: `{"id":"${id}","type":"${type}","data":${data}}`,
    }));
}
