import { expect } from 'vitest';
import { latch } from '../support/latch.js';
import { startReceiver } from '../support/receiver.js';
import { verifiers } from '../support/verifiers.js';
import { eventually } from '../support/wait.js';
import { inMs, times } from './ledger.js';

const HOUR_MS = 3_600_000;
/** More than get workflows of their own at the test's rate. */
const MANY = 30;
const SLOTS = 5;
const SLOWLY = { timeoutMs: 120_000, everyMs: 250 };

/**
 * Work in every state, which stays there until `carryOn`: waits last an hour, and requests in flight get no answer.
 * So what the API shows of it can be compared across an upgrade.
 */
export async function parkWork(api, teardown, { canErase }) {
  const receiver = await startReceiver();
  teardown.add(receiver.close);
  const answers = {};
  const unanswered = latch();
  receiver.answer = ({ url }) => answers[url] ?? unanswered.answer();
  const webhooks = [];
  const requestsTo = ({ path }) => receiver.requests.filter(({ url }) => url === path);

  async function subscribe(name, answer, fields) {
    const path = `/${name}`;
    answers[path] = answer;
    const url = `http://127.0.0.1:${receiver.port}${path}`;
    const webhook = await api.addWebhook({
      url,
      tenant: name,
      timeout: '2m',
      retry: { delays: ['1h'] },
      ...fields,
    });
    webhooks.push({ ...webhook, path });
    return webhooks.at(-1);
  }
  const park = async (webhook, status, fields) =>
    api.waitFor((await api.publishTo(webhook, { data: { name: 'Maceió' }, ...fields })).deliveryId, status);
  const publishMany = ({ tenant }) =>
    api.ok('POST', '/v1/events/batches', {
      events: times(MANY, () => ({ type: 'order.paid', tenant, data: {} })),
    });
  const listOf = async (anApi, { id }) =>
    (await anApi.ok('GET', `/v1/webhooks/${id}/deliveries?limit=250`)).data;
  const allHave = (webhook, wanted) =>
    eventually(async () => (await listOf(api, webhook)).every(({ status }) => status === wanted), SLOWLY);
  const inFlight = (webhook, count) => eventually(() => requestsTo(webhook).length >= count, SLOWLY);
  const cancel = (anApi, { id }) => anApi.ok('POST', `/v1/deliveries/${id}/cancellations`);
  const resend = (anApi, { id }) => anApi.ok('POST', `/v1/deliveries/${id}/resends`);

  const healthy = await subscribe('healthy', 200);
  const succeeded = await park(healthy, 'SUCCEEDED');
  const scheduled = await park(healthy, 'PENDING', { deliverAt: inMs(HOUR_MS) });
  const down = await subscribe('down', 500);
  const onOwnTimer = await park(down, 'RETRYING', { orderingKey: 'order-1' });
  await park(down, 'PENDING', { orderingKey: 'order-1' });
  await cancel(api, await park(down, 'RETRYING'));
  const recovering = await subscribe('recovering', 500, { retry: { delays: [] }, maxConcurrency: 1 });
  for (let made = 0; made < 3; made++) await park(recovering, 'FAILED');
  await park(await subscribe('given-up', 500, { retry: { delays: [] } }), 'FAILED');
  const paused = await subscribe('paused', 200);
  await api.ok('POST', `/v1/webhooks/${paused.id}/pauses`);
  for (const orderingKey of [undefined, 'held', 'held']) await park(paused, 'HELD', { orderingKey });
  const erased = canErase ? [await park(healthy, 'SUCCEEDED'), await park(down, 'RETRYING')] : [];
  for (const { eventId } of erased) await api.ok('POST', `/v1/events/${eventId}/erasures`);
  const crowded = await subscribe('crowded', 500);
  await publishMany(crowded);
  await allHave(crowded, 'RETRYING');

  // These come last, since their requests time out in the end.
  answers[recovering.path] = undefined;
  const recoveries = `/v1/webhooks/${recovering.id}/recoveries`;
  const recovery = await api.ok('POST', recoveries, { since: inMs(-HOUR_MS) });
  await inFlight(recovering, 4);
  await allHave(recovering, 'PENDING');
  const slow = await subscribe('slow', undefined);
  const sending = [];
  while (sending.length < (canErase ? 4 : 3)) sending.push(await park(slow, 'PENDING'));
  await inFlight(slow, sending.length);
  await cancel(api, sending[0]);
  await resend(api, sending[1]);
  if (canErase) await api.ok('POST', `/v1/events/${sending[3].eventId}/erasures`);
  const swamped = await subscribe('swamped', undefined, { maxConcurrency: SLOTS });
  await publishMany(swamped);
  await inFlight(swamped, SLOTS);

  return {
    /** What the API shows, less what depends on the server's address or on who has a delivery in hand. */
    async read(anApi) {
      const shown = {};
      for (const webhook of webhooks) {
        const deliveries = [];
        for (const { id } of await listOf(anApi, webhook)) {
          const { workflowUrl, hasWorkflow, waitingFor, ...delivery } = await anApi.delivery(id);
          const { deliveries: _, ...event } = await anApi.ok('GET', `/v1/events/${delivery.eventId}`);
          const isAtRest = answers[webhook.path] !== undefined;
          deliveries.push({ ...delivery, event, ...(isAtRest && waitingFor && { waitingFor }) });
        }
        const stats = await anApi.ok('GET', `/v1/stats?tenant=${webhook.tenant}`);
        const { totals, backlog, latencyMs, failingWebhooks } = stats;
        shown[webhook.tenant] = {
          webhook: await anApi.ok('GET', `/v1/webhooks/${webhook.id}`),
          deliveries,
          stats: { totals, backlog, latencyMs, failingWebhooks },
        };
      }
      const { workflowUrl, ...progress } = await anApi.ok('GET', `${recoveries}/${recovery.id}`);
      return { ...shown, progress };
    },

    /** Ends every wait, and checks that each delivery then has the attempts that it is owed, and no more. */
    async carryOn(laterApi) {
      for (const path of Object.keys(answers)) answers[path] = 200;
      unanswered.open();
      await laterApi.ok('POST', `/v1/webhooks/${paused.id}/activations`);
      await cancel(laterApi, scheduled);
      for (const each of [succeeded, onOwnTimer, ...(await listOf(laterApi, crowded))])
        await resend(laterApi, each);
      for (const { id } of erased)
        expect((await laterApi.post(`/v1/deliveries/${id}/resends`)).status).toBe(409);

      const also = (outcome) => (canErase ? [outcome] : []);
      // Oldest first, with the number of attempts. A request that was in flight is made again, and counts once.
      const outcomes = {
        healthy: [['SUCCEEDED 2', 'CANCELLED 0', ...also('SUCCEEDED 1')], 0],
        down: [['SUCCEEDED 2', 'SUCCEEDED 1', 'CANCELLED 1', ...also('CANCELLED 1')], 0],
        recovering: [times(3, () => 'SUCCEEDED 2'), 1],
        'given-up': [['FAILED 1'], 0],
        paused: [times(3, () => 'SUCCEEDED 1'), 0],
        crowded: [times(MANY, () => 'SUCCEEDED 2'), 0],
        slow: [['CANCELLED 0', 'SUCCEEDED 1', 'SUCCEEDED 1', ...also('CANCELLED 0')], sending.length],
        swamped: [times(MANY, () => 'SUCCEEDED 1'), SLOTS],
      };
      for (const webhook of webhooks) {
        const [wanted, unrecorded] = outcomes[webhook.tenant];
        const deliveries = await eventually(async () => {
          const all = (await listOf(laterApi, webhook)).toReversed();
          expect(
            all.map(({ status, attemptCount }) => `${status} ${attemptCount}`),
            webhook.tenant,
          ).toEqual(wanted);
          return all;
        }, SLOWLY);
        const attempts = deliveries.reduce((sum, { attemptCount }) => sum + attemptCount, 0);
        expect(requestsTo(webhook).length, webhook.tenant).toBe(attempts + unrecorded);
        for (const request of requestsTo(webhook)) await verifiers.standard(webhook.secret, request);
      }
      expect(requestsTo(healthy).at(-1).text).toBe(requestsTo(healthy)[0].text);
      await eventually(async () => {
        expect(await laterApi.ok('GET', `${recoveries}/${recovery.id}`)).toMatchObject({
          status: 'COMPLETED',
          done: 3,
        });
        return true;
      }, SLOWLY);
    },
  };
}
