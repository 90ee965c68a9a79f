import { describe, test } from 'vitest';
import { latch } from '../support/latch.js';
import { eventually, sleep } from '../support/wait.js';
import { useDeliveryEngine } from './support.js';

const LATER = { retry: { delays: ['1h'] } };

describe.each(['on', 'off'])('with burst grouping %s', (grouping) => {
  const { engine, subscriber, act, workflowIs, repeatActivities } = useDeliveryEngine(grouping);
  const waitFor = (...args) => engine.api.waitFor(...args);
  const attempted = (id, count) => waitFor(id, ({ attemptCount }) => attemptCount >= count);

  test('a first attempt goes in the kind of workflow that the setting asks for', async ({ expect }) => {
    const { deliveryId } = await (await subscriber()).publish();
    const { workflowUrl } = await waitFor(deliveryId, 'SUCCEEDED');
    expect(workflowUrl).toContain(grouping === 'on' ? '/burst%2F' : `/delivery%2F${deliveryId}`);
  });

  describe.concurrent('side by side', () => {
    test('a resend starts the schedule again under the same id', async ({ expect }) => {
      const fields = { profile: 'yuvexpay', retry: { delays: ['50ms'] } };
      const { receiver, publish } = await subscriber(fields, () => 403);
      const { deliveryId: id } = await publish();
      expect((await waitFor(id, 'FAILED')).attemptCount).toBe(2);
      await workflowIs(id, 'FAILED');

      receiver.answer = ({ number }) => (number === 3 ? 403 : 200);
      expect(await act(id, 'resends')).toMatchObject({ status: 202, body: { id, status: 'PENDING' } });
      await waitFor(id, 'SUCCEEDED');
      await act(id, 'resends');
      const { attempts } = await attempted(id, 5);
      await workflowIs(id, 'COMPLETED');
      expect(attempts.map(({ trigger }) => trigger)).toEqual([
        'initial',
        'retry',
        'resend',
        'retry',
        'resend',
      ]);
      expect(attempts[0]).toMatchObject({ responseStatus: 403, error: { code: 'http_status' } });
      expect(
        receiver.requests.map(({ headers }) => [
          headers['x-webhook-delivery-id'],
          headers['x-webhook-attempt'],
        ]),
      ).toEqual(['1', '2', '3', '4', '5'].map((number) => [id, number]));
      expect(new Set(receiver.requests.map(({ text }) => text)).size).toBe(1);
    });

    test('a resend tries a waiting delivery now, even while its webhook is paused', async ({ expect }) => {
      const fields = { profile: 'maxpay', retry: { delays: ['1h', '1h'] } };
      const { receiver, webhook, publish } = await subscriber(fields, () => 500);
      const { deliveryId: id } = await publish();
      await waitFor(id, 'RETRYING');
      await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
      await act(id, 'resends');
      const { status, attempts } = await attempted(id, 2);
      expect(status).toBe('HELD');
      expect(attempts[0].id).not.toBe(attempts[1].id);
      expect(receiver.requests.map(({ headers }) => headers['x-maxpay-delivery-id'])).toEqual(
        attempts.map((attempt) => attempt.id),
      );
    });

    test('resends during an attempt wait for it, and become one more', async ({ expect }) => {
      const reply = latch();
      const { receiver, publish } = await subscriber({}, reply.answer);
      const { deliveryId: id } = await publish();
      await receiver.received();
      const answers = await Promise.all(Array.from({ length: 10 }, () => act(id, 'resends')));
      expect(answers.map(({ status }) => status)).toEqual(Array(10).fill(202));
      reply.open(200);
      expect((await waitFor(id, 'SUCCEEDED')).attempts).toMatchObject([{ number: 1 }, { trigger: 'resend' }]);
      expect([receiver.requests.length, receiver.mostAtOnce]).toEqual([2, 1]);
    });

    test('a stream of concurrent resends never has two attempts at once', async ({ expect }) => {
      const { receiver, publish } = await subscriber({}, () => sleep(40, 200));
      const { deliveryId: id } = await publish();
      await eventually(
        async () => {
          await Promise.all([act(id, 'resends'), act(id, 'resends'), act(id, 'resends')]);
          return receiver.requests.length >= 6;
        },
        { everyMs: 30 },
      );
      const { attempts } = await waitFor(id, 'SUCCEEDED');
      expect(attempts.map(({ number }) => number)).toEqual(receiver.requests.map(({ number }) => number));
      expect(receiver.mostAtOnce).toBe(1);
    });

    test('a cancellation ends the wait and the workflow, until a resend', async ({ expect }) => {
      const { receiver, publish } = await subscriber(LATER, ({ number }) => (number === 1 ? 500 : 200));
      const { deliveryId: id } = await publish();
      await waitFor(id, 'RETRYING');
      await workflowIs(id, 'RUNNING');
      const cancelled = { status: 200, body: { status: 'CANCELLED', nextAttemptAt: null } };
      expect(await act(id, 'cancellations')).toMatchObject(cancelled);
      expect(await act(id, 'cancellations')).toMatchObject(cancelled);
      await workflowIs(id, 'COMPLETED');
      expect(receiver.requests).toHaveLength(1);
      await act(id, 'resends');
      await waitFor(id, 'SUCCEEDED');
      expect((await act(id, 'cancellations')).body).toMatchObject({ status: 409, code: 'conflict' });
    });

    test.for([
      [500, 'CANCELLED'],
      [200, 'SUCCEEDED'],
    ])('cancelled during an attempt that gets %i, it ends as %s', async ([code, ending], { expect }) => {
      const reply = latch();
      const { receiver, publish } = await subscriber({ retry: { delays: ['0s'] } }, reply.answer);
      const { deliveryId: id } = await publish();
      await receiver.received();
      await act(id, 'cancellations');
      reply.open(code);
      expect(await attempted(id, 1)).toMatchObject({ status: ending, attemptCount: 1, nextAttemptAt: null });
    });

    test('one event and two failing webhooks keep two schedules', async ({ expect }) => {
      const quick = await subscriber({ retry: { delays: ['100ms', '100ms'] } }, () => 500);
      const slow = await subscriber({ tenant: quick.webhook.tenant, ...LATER }, () => 503);
      const { deliveries, deliveryId } = await quick.publish();
      expect((await waitFor(deliveryId, 'FAILED')).attemptCount).toBe(3);
      const other = deliveries.find(({ webhookId }) => webhookId === slow.webhook.id);
      expect((await waitFor(other.id, 'RETRYING')).attempts).toMatchObject([{ responseStatus: 503 }]);
      expect([quick.receiver.requests.length, slow.receiver.requests.length]).toEqual([3, 1]);
    });

    test('deleting a webhook cancels its waiting retry and keeps the history', async ({ expect }) => {
      const { receiver, webhook, publish } = await subscriber(LATER, () => 500);
      const { deliveryId: id } = await publish();
      await waitFor(id, 'RETRYING');
      await workflowIs(id, 'RUNNING');
      await engine.api.ok('DELETE', `/v1/webhooks/${webhook.id}`);
      await workflowIs(id, 'COMPLETED');
      expect((await act(id, 'resends')).status).toBe(409);
      const history = await engine.api.ok('GET', `/v1/webhooks/${webhook.id}/deliveries`);
      expect(history.data).toMatchObject([{ id, status: 'CANCELLED', attemptCount: 1 }]);
      expect((await publish()).deliveries).toEqual([]);
      expect(receiver.requests).toHaveLength(1);
    });

    test('a pause holds retries and new events at no cost, and activation sends them', async ({ expect }) => {
      const reply = latch();
      const { receiver, webhook, publish } = await subscriber({ retry: { delays: ['200ms'] } }, reply.answer);
      const { deliveryId: retried } = await publish();
      await receiver.received();
      expect((await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`)).status).toBe('PAUSED');
      reply.open(500);
      const fresh = await publish();
      expect(fresh.deliveries).toMatchObject([{ status: 'HELD' }]);
      expect(await attempted(retried, 1)).toMatchObject({ status: 'HELD', nextAttemptAt: null });

      const workflow = engine.workflowOf(retried);
      const historyLength = async () => (await workflow.describe()).historyLength;
      // Its timer has to fire first. After that nothing is to happen, to the workflow or to the receiver.
      await eventually(async () => {
        const { events } = await workflow.fetchHistory();
        const count = (kind) => events.filter((event) => event[`${kind}EventAttributes`]).length;
        const [{ state }] = await engine.sql('select state from queue where id = $1', [retried]);
        const resting = count('workflowTaskScheduled') === count('workflowTaskCompleted');
        return state === 'ready' && resting && count('timerStarted') === count('timerFired');
      });
      const before = await historyLength();
      await sleep(1000);
      expect([await historyLength(), receiver.requests.length]).toEqual([before, 1]);

      receiver.answer = () => 200;
      await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
      expect((await waitFor(retried, 'SUCCEEDED')).attemptCount).toBe(2);
      expect((await waitFor(fresh.deliveryId, 'SUCCEEDED')).attemptCount).toBe(1);
    });
  });

  test('each step counts once when every activity runs twice', async ({ expect, onTestFinished }) => {
    const repeats = repeatActivities();
    onTestFinished(repeats.stop);
    const { receiver, publish } = await subscriber({ retry: { delays: ['700ms', '700ms'] } }, () => 500);
    const { deliveryId: id } = await publish();
    const { attempts } = await waitFor(id, 'FAILED');
    await workflowIs(id, 'FAILED');
    expect(repeats.count).toBeGreaterThanOrEqual(2);
    expect(attempts.map(({ number }) => number)).toEqual([1, 2, 3]);
    const [first, second, third, ...others] = receiver.requests;
    expect(others).toEqual([]);
    expect(Math.min(second.at - first.at, third.at - second.at)).toBeGreaterThanOrEqual(700);
  });

  test('a workflow ends although an abandoned run of its activity made the retry', async ({
    expect,
    onTestFinished,
  }) => {
    const { receiver, publish } = await subscriber({ retry: { delays: ['2s'] } }, ({ number }) =>
      number === 1 ? 500 : sleep(300, 200),
    );
    const { deliveryId: id } = await publish();
    await waitFor(id, 'RETRYING');
    onTestFinished(repeatActivities({ atOnce: true }).stop);
    await waitFor(id, 'SUCCEEDED');
    await workflowIs(id, 'COMPLETED');
    expect(receiver.requests).toHaveLength(2);
  });

  test('a restart loses no wait, and sends what fell due meanwhile', async ({ expect }) => {
    const reply = latch();
    const due = await subscriber({ retry: { delays: ['500ms'] } }, ({ number }) =>
      number > 1 ? 200 : reply.answer(),
    );
    const waiting = await subscriber({ retry: { delays: ['3s', '1h'] } }, () => 500);
    const [dueId, waitingId] = [(await due.publish()).deliveryId, (await waiting.publish()).deliveryId];
    await due.receiver.received();
    const before = await waitFor(waitingId, 'RETRYING');
    reply.open(500);
    await engine.stop();
    await sleep(500);
    await engine.start();

    expect((await waitFor(dueId, 'SUCCEEDED')).attemptCount).toBe(2);
    const after = await attempted(waitingId, 2);
    expect(after).toMatchObject({ status: 'RETRYING', attempts: [before.attempts[0], { trigger: 'retry' }] });
    expect(waiting.receiver.requests[1].at - waiting.receiver.requests[0].at).toBeGreaterThanOrEqual(3000);
    expect(Date.parse(after.nextAttemptAt) - Date.now()).toBeGreaterThan(3_000_000);
    expect([due.receiver.requests.length, waiting.receiver.requests.length]).toEqual([2, 2]);
  });
});
