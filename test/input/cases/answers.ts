import { gzipSync } from 'node:zlib';
import { test } from 'vitest';
import { uniqueName } from '../../support/api.js';
import { eventually } from '../../support/wait.js';

const JSON_TYPE = { 'content-type': 'application/json' };

export function answerCases(engine) {
  async function deliver(answer, status, fields) {
    const { receiver, publish } = await engine.subscriber(fields, answer);
    const { deliveryId } = await publish();
    return { receiver, ...(await engine.api.waitFor(deliveryId, status)) };
  }

  test.for([
    ['no body', { headers: JSON_TYPE }, ''],
    ['a body that is not its type', { headers: JSON_TYPE, body: '<b>ok' }, '<b>ok'],
    ['a body that is not its encoding', { headers: { 'content-encoding': 'gzip' }, body: 'ok' }, 'ok'],
    ['gzip', { headers: { 'content-encoding': 'gzip' }, body: gzipSync('thank you') }, 'thank you'],
    ['binary and NUL bytes', { body: Buffer.from('ok\0\xff\x01!', 'latin1') }, 'ok\ufffd\ufffd\ufffd!'],
    ['300 KB', { body: 'x'.repeat(300_000) }, 'x'.repeat(8192)],
  ])('200 with %s is a success with a readable excerpt', async ([, reply, responseBody], { expect }) => {
    const { attempts } = await deliver(() => reply, 'SUCCEEDED');
    expect(attempts).toMatchObject([{ responseStatus: 200, responseBody, error: null }]);
  });

  test.for([10, 20_000])(
    '200 that stalls after %i bytes is a success, and is hung up on',
    async (bytes, { expect }) => {
      const stall = (_, response) => void response.write('x'.repeat(bytes));
      const { attempts, receiver } = await deliver(stall, 'SUCCEEDED', { timeout: '2s' });
      expect(attempts).toMatchObject([{ responseBody: 'x'.repeat(Math.min(bytes, 8192)), error: null }]);
      await eventually(() => receiver.requests[0].socket.destroyed);
    },
  );

  test('silence is a timeout at the profile’s deadline', async ({ expect }) => {
    const profile = uniqueName('hasty');
    const standard = await engine.api.ok('GET', '/v1/profiles/standard');
    await engine.api.ok('PUT', `/v1/profiles/${profile}`, { ...standard, timeout: '1500ms' });
    const { attempts } = await deliver(() => {}, 'FAILED', { profile, retry: { delays: [] } });
    expect(attempts).toMatchObject([{ responseStatus: null, error: { code: 'timeout' } }]);
    expect(attempts[0].durationMs).toBeGreaterThanOrEqual(1490);
    expect(attempts[0].durationMs).toBeLessThan(15_000);
  });

  test('Retry-After: 36000 is waited out on a timer, with no activity running', async ({ expect }) => {
    const { id, nextAttemptAt, attempts } = await deliver(
      () => ({ status: 429, headers: { 'retry-after': '36000' } }),
      'RETRYING',
    );
    expect(Date.parse(nextAttemptAt) - Date.parse(attempts[0].startedAt)).toBeGreaterThanOrEqual(36_000_000);
    const workflow = engine.workflowOf(id);
    const timer = await eventually(
      async () => (await workflow.fetchHistory()).events.at(-1).timerStartedEventAttributes,
    );
    expect(Number(timer.startToFireTimeout.seconds)).toBeGreaterThan(35_900);
    const { raw } = await workflow.describe();
    expect(raw.pendingActivities).toEqual([]);
    expect(raw.pendingWorkflowTask).toBeFalsy();
  });

  test('403 for ever is FAILED after exactly the scheduled attempts', async ({ expect }) => {
    const { id, attempts, receiver } = await deliver(() => 403, 'FAILED', {
      retry: { delays: ['10ms', '20ms'] },
    });
    await expect(engine.workflowOf(id).result()).rejects.toThrow('failed');
    expect(attempts).toMatchObject([1, 2, 3].map((number) => ({ number, responseStatus: 403 })));
    expect(receiver.requests).toHaveLength(3);
  });
}
