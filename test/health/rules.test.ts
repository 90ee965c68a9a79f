import { describe, test } from 'vitest';
import { publishNumbered, untilCount } from '../flow/support.js';
import { saveProfile } from '../providers/support.js';
import { useEngine } from '../support/engine.js';
import { latch } from '../support/latch.js';
import { sleep } from '../support/wait.js';

const HOUR_MS = 3_600_000;
let aheadMs = 0;
const engine = useEngine({ now: () => Date.now() + aheadMs });

const read = ({ id }) => engine.api.ok('GET', `/v1/webhooks/${id}`);
const attempted = (id, count = 1) => engine.api.waitFor(id, ({ attemptCount }) => attemptCount >= count);
const sendTest = async ({ id }) =>
  attempted((await engine.api.ok('POST', `/v1/webhooks/${id}/deliveries`)).id);

/** A subscriber on a profile with these rules. `fail` has one delivery refused, and gives the webhook after it. */
async function failingSubscriber(rules) {
  const profile = await saveProfile(engine.api, rules);
  const { webhook, receiver, publish } = await engine.subscriber({ profile });
  return {
    async fail() {
      receiver.answer = () => 500;
      await engine.api.waitFor((await publish()).deliveryId, 'FAILED');
      return read(webhook);
    },
    passTest() {
      receiver.answer = () => 200;
      return sendTest(webhook);
    },
  };
}

describe.concurrent('an attempt', () => {
  test('to a URL that was replaced meanwhile is not held against the new one', async ({ expect }) => {
    const reply = latch();
    const { webhook, receiver, publish } = await engine.subscriber({}, ({ number }) =>
      number === 1 ? 200 : reply.answer(),
    );
    await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
    const { deliveryId } = await publish();
    await receiver.received(2);
    const newReply = latch();
    const moved = await engine.receiver(newReply.answer);
    await engine.api.ok('PATCH', `/v1/webhooks/${webhook.id}`, { url: moved.url });
    reply.open(410);

    // Looked at before the new URL answers, since a success would mend its health.
    await moved.received();
    expect(await read(webhook)).toMatchObject({ status: 'ACTIVE', health: 'HEALTHY', lastError: null });
    newReply.open(200);
    expect((await engine.api.waitFor(deliveryId, 'SUCCEEDED')).attempts).toMatchObject([
      { url: receiver.url, responseStatus: 410 },
      { url: moved.url, responseStatus: 200, trigger: 'retry' },
    ]);
    expect([receiver.requests.length, moved.requests.length]).toEqual([2, 1]);
  });

  test('that is a successful test restarts no count of failures', async ({ expect }) => {
    const { fail, passTest } = await failingSubscriber({ failWebhookAfterFailures: 3 });
    await fail();
    expect((await fail()).status).toBe('ACTIVE');
    expect((await passTest()).status).toBe('SUCCEEDED');
    expect(await fail()).toMatchObject({
      status: 'FAILED',
      statusReason: '3 attempts in a row have failed.',
    });
  });
});

describe.concurrent('Retry-After', () => {
  /** Only its first request is refused. */
  async function askedToWait(profile, status, seconds) {
    const subscriber = await engine.subscriber({ profile }, ({ number }) =>
      number === 1 ? { status, headers: { 'retry-after': `${seconds}` } } : 200,
    );
    const { attempts } = await attempted((await subscriber.publish()).deliveryId);
    return {
      ...subscriber,
      until: Date.parse(attempts[0].startedAt) + attempts[0].durationMs + seconds * 1000,
    };
  }

  test.for([429, 503])(
    'with %i rests a standard webhook, but for resends and tests',
    async (status, { expect }) => {
      const { webhook, receiver, publish, until } = await askedToWait('standard', status, 3600);
      const restingUntil = new Date(until).toISOString();
      expect(await read(webhook)).toMatchObject({ status: 'ACTIVE', restingUntil });

      const [waiting, resent] = [await publish(), await publish()];
      expect((await sendTest(webhook)).status).toBe('SUCCEEDED');
      await engine.api.ok('POST', `/v1/deliveries/${resent.deliveryId}/resends`);
      await engine.api.waitFor(resent.deliveryId, 'SUCCEEDED');
      await sleep(500);
      expect(await engine.api.delivery(waiting.deliveryId)).toMatchObject({
        status: 'PENDING',
        waitingFor: { reason: 'rate_limit', until: restingUntil },
      });
      expect(receiver.requests).toHaveLength(3);
    },
  );

  test('holds back none of many resends', async ({ expect }) => {
    const { webhook, receiver, publish } = await askedToWait('standard', 429, 3600);
    await publish();
    const ids = await publishNumbered(engine, webhook, 80, () => ({ orderingKey: 'k' }));
    await engine.api.ok('POST', '/v1/deliveries/resends', { ids });
    await untilCount(engine, webhook, 80);
    expect(receiver.requests).toHaveLength(81);
  });

  test('also stops what a worker has taken ahead', async ({ expect }) => {
    const { webhook, receiver } = await engine.subscriber({ maxConcurrency: 2 }, ({ number }) =>
      number <= 200 ? 200 : { status: 429, headers: { 'retry-after': '3600' } },
    );
    await publishNumbered(engine, webhook, 500);
    await receiver.received(201);
    await sleep(1000);
    expect(receiver.requests.length).toBeLessThanOrEqual(208);
  });

  test('lets deliveries go when the rest is over', async ({ expect }) => {
    const { webhook, publish, until } = await askedToWait('standard', 429, 3);
    const { attempts } = await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
    expect(Date.parse(attempts[0].startedAt)).toBeGreaterThanOrEqual(until);
    expect((await read(webhook)).restingUntil).toBeNull();
  });

  test('does not rest a maxpay webhook', async ({ expect }) => {
    const { webhook, publish } = await askedToWait('maxpay', 429, 3600);
    expect((await read(webhook)).restingUntil).toBeNull();
    await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');
  });
});

// These move the engine's clock, so they come last.
describe('failWebhookAfter', () => {
  async function statusesAfter(fail, gapsInHours) {
    const statuses = [];
    for (const hours of gapsInHours) {
      aheadMs += hours * HOUR_MS;
      statuses.push((await fail()).status);
    }
    return statuses;
  }

  test('counts again from the end of a quiet gap of over half its span', async ({ expect }) => {
    const { fail } = await failingSubscriber({ failWebhookAfter: '10h' });
    const { failingSince } = await fail();
    expect(await statusesAfter(fail, [4.9, 5.1, 4.9, 4.9])).toEqual(Array(4).fill('ACTIVE'));
    aheadMs += 0.2 * HOUR_MS;
    expect(await fail()).toMatchObject({
      status: 'FAILED',
      statusReason: 'Every attempt has failed for 10h.',
      failingSince,
    });
  });

  test('goes on counting through a successful test', async ({ expect }) => {
    const { fail, passTest } = await failingSubscriber({ failWebhookAfter: '10h' });
    expect(await statusesAfter(fail, [0, 4, 4])).toEqual(Array(3).fill('ACTIVE'));
    expect((await passTest()).status).toBe('SUCCEEDED');
    expect(await statusesAfter(fail, [2])).toEqual(['FAILED']);
  });
});
