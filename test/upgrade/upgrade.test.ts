import { Worker } from '@temporalio/worker';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startEngine } from '../../src/app/engine.js';
import { readSettings } from '../../src/app/settings.js';
import { Teardown } from '../../src/app/teardown.js';
import { installTemporalRuntime } from '../../src/app/temporal-runtime.js';
import { WORKFLOW_BUNDLE } from '../../src/app/worker.js';
import { VERSION } from '../../src/core/version.js';
import * as workflows from '../../workflows/index.js';
import { dataIn } from '../input/support.js';
import { apiClient } from '../support/api.js';
import { createInstallation } from '../support/installation.js';
import { startReceiver } from '../support/receiver.js';
import { verifiers } from '../support/verifiers.js';
import { breakingChanges } from './breaking-changes.js';
import { RELEASES, readFixture, recordedHistories, recordedVersions, SUBSCRIBER } from './fixtures.js';

const log = pino({ level: process.env.TEST_LOG ? 'debug' : 'silent' });
installTemporalRuntime(log);

const startOf = ({ history }) => history.events[0].workflowExecutionStartedEventAttributes;

/** Gives the histories that the current workflow code does not follow, with the reason. */
async function replay(histories) {
  const results = [];
  const options = { workflowBundle: { codePath: WORKFLOW_BUNDLE } };
  for await (const result of Worker.runReplayHistories(options, histories)) results.push(result);
  expect(results).toHaveLength(histories.length);
  return results.filter(({ error }) => error).map(({ workflowId, error }) => `${workflowId}: ${error}`);
}

const newest = recordedVersions().at(-1);

test('every release is on record, and so is this version unless it is in development', () => {
  const wanted = [...Object.keys(RELEASES), VERSION].filter((version) => !version.endsWith('-dev'));
  expect(recordedVersions()).toEqual(expect.arrayContaining(wanted));
});

test('the newest fixtures have a history of every workflow; if not, run `npm run fixtures`', () => {
  const types = recordedHistories(newest).map((each) => startOf(each).workflowType.name);
  expect(new Set(types)).toEqual(new Set(Object.keys(workflows)));
});

test('the newest fixtures have histories that continue as new', () => {
  const continuing = recordedHistories(newest).filter(
    ({ history }) => history.events.at(-1).workflowExecutionContinuedAsNewEventAttributes,
  );
  expect(continuing.map((each) => startOf(each).workflowType.name)).toEqual(['delivery', 'scheduler']);
});

test('a replay fails when the code no longer takes the recorded steps', async () => {
  const waiting = recordedHistories(newest).find(({ workflowId }) => workflowId === 'delivery-waiting.json');
  startOf(waiting).workflowType.name = 'burst';
  expect(await replay([waiting])).toEqual([expect.stringMatching(/determinism/i)]);
});

describe.each(recordedVersions())('from version %s', (version) => {
  test('its histories replay', async () => {
    expect(await replay(recordedHistories(version))).toEqual([]);
  });

  describe('on its database', () => {
    const { encryptionKey, viewerKey, secrets, deliveries } = JSON.parse(
      readFixture(version, 'database.json'),
    );
    const isWaiting = ({ status }) => status === 'PENDING' || status === 'RETRYING';
    const teardown = new Teardown();
    let api: ReturnType<typeof apiClient>;
    let receiver: Awaited<ReturnType<typeof startReceiver>>;

    beforeAll(async () => {
      receiver = await startReceiver();
      teardown.add(receiver.close);
      const { env, sql, close } = await createInstallation({
        HOOKWRIGHT_ENCRYPTION_KEY: encryptionKey,
        HOOKWRIGHT_RETENTION: '36500d',
      });
      teardown.add(close);
      await sql(readFixture(version, 'database.sql').replaceAll(SUBSCRIBER, `127.0.0.1:${receiver.port}`));
      const engine = await startEngine({ role: 'all', settings: readSettings(env), log });
      teardown.add(engine.stop);
      api = apiClient(engine.url, env.HOOKWRIGHT_ADMIN_KEY);
    });
    afterAll(() => teardown.run());

    test('every waiting delivery goes out, unchanged and signed with its old secret', async () => {
      const { data: paused } = await api.ok('GET', '/v1/webhooks?status=PAUSED');
      for (const { id } of paused) await api.ok('POST', `/v1/webhooks/${id}/activations`);
      const waiting = deliveries.filter(isWaiting);
      expect(waiting.length).toBeGreaterThan(5);
      for (const { id, attemptCount, eventId, path, data } of waiting) {
        expect((await api.waitFor(id, 'SUCCEEDED')).attemptCount).toBe(attemptCount + 1);
        const request = receiver.requests.find(
          ({ url, headers }) => url === path && headers['webhook-id'] === eventId,
        );
        expect(dataIn(await verifiers.standard(secrets[path], request))).toBe(data);
        expect(request.headers.authorization).toBe(`Basic ${btoa('user:password')}`);
      }
      expect(receiver.requests).toHaveLength(waiting.length);
    });

    test('what had finished is as it was, and an old key reads it', async () => {
      const viewer = api.as(viewerKey);
      for (const { id, status, attemptCount } of deliveries.filter((each) => !isWaiting(each))) {
        expect(await viewer.delivery(id)).toMatchObject({ status, attempts: { length: attemptCount } });
      }
      for (const list of ['events', 'webhooks', 'tenants', 'profiles', 'event-types']) {
        expect((await api.ok('GET', `/v1/${list}`)).data).not.toEqual([]);
      }
    });

    test('a new event is routed by the old settings', async () => {
      const { data: webhooks } = await api.ok('GET', '/v1/webhooks?profile=house');
      const { deliveryId } = await api.publishTo(webhooks[0], { data: { amount: 1 } });
      await api.waitFor(deliveryId, 'SUCCEEDED');
      expect(receiver.requests.at(-1).headers['x-shop']).toBe('fixture');
      expect((await api.post('/v1/events', { type: 'order.paid', data: {} })).body.code).toBe(
        'schema_violation',
      );
    });

    test('the API breaks none of its promises', async () => {
      const promised = JSON.parse(readFixture(version, 'openapi.json'));
      expect(breakingChanges(promised, await api.ok('GET', '/openapi.json'))).toEqual([]);
    });
  });
});
