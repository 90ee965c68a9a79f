import { exec } from 'node:child_process';
import { promisify } from 'node:util';
import { Client } from '@temporalio/client';
import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { diagnose } from '../../src/app/doctor/index.js';
import { findTemporalBinary } from '../../src/embedded/temporal-binary.js';
import { uniqueName } from '../support/api.js';
import { createAuthority } from '../support/certificates.js';
import { useEngine } from '../support/engine.js';
import { eventually } from '../support/wait.js';
import { fastClock, logged, untilReadiness } from './outage.js';
import { startTemporalForwarder } from './temporal-forwarder.js';

describe('a Temporal behind TLS and an API key, which we may not administer', () => {
  const authority = createAuthority();
  const identity = authority.issue(['hookwright.test']);
  const namespace = uniqueName('hosted');
  const apiKey = uniqueName('key');
  let forwarder = {};
  let binary = '';

  const engine = useEngine(async () => {
    forwarder = await startTemporalForwarder({
      upstream: inject('temporalAddress'),
      tls: { ...authority.issue(['temporal.test']), ca: authority.ca },
      apiKey,
      refused: ['ListSearchAttributes', 'AddSearchAttributes', 'CreateSchedule'],
    });
    const env = {
      TEMPORAL_ADDRESS: forwarder.address,
      TEMPORAL_NAMESPACE: namespace,
      TEMPORAL_API_KEY: apiKey,
      TEMPORAL_TLS_SERVER_NAME: 'temporal.test',
      TEMPORAL_TLS_SERVER_CA_CERT_DATA: authority.ca,
      TEMPORAL_TLS_CLIENT_CERT_DATA: identity.cert,
      TEMPORAL_TLS_CLIENT_KEY_DATA: identity.key,
    };
    return { env, role: 'api' };
  });
  beforeAll(async () => {
    binary = await findTemporalBinary('server', { path: process.env.HOOKWRIGHT_TEMPORAL_BIN });
  });
  afterAll(async () => {
    await engine.stop();
    forwarder.close();
  });

  const startWorker = () => engine.start({}, { role: 'all' });
  const refusalOfStart = () =>
    startWorker().then(
      // Just after a change, Temporal's caches may not know enough to refuse.
      () => engine.stop().then(() => 'It started.'),
      ({ message }) => message,
    );

  /** As the administrator, who reaches Temporal directly. */
  function runCommandIn(message) {
    const [, command] = /\btemporal ((?:operator|schedule) .*)/.exec(message);
    return promisify(exec)(`"$TEMPORAL" ${command} --address ${inject('temporalAddress')}`, {
      env: { TEMPORAL: binary, HOME: process.env.HOME },
    });
  }

  test('an API process sees it', async () => {
    await eventually(async () => (await engine.api.get('/readyz')).body.temporal === 'up');
  });

  test('each refusal gives a command that mends it, and then events are delivered', async () => {
    await engine.stop();
    const noNamespace = await refusalOfStart();
    expect(noNamespace).toContain(`no namespace named ${namespace}`);
    await runCommandIn(noNamespace);

    const noAttributes = await eventually(
      async () => /.*search attributes.*/s.exec(await refusalOfStart())?.[0],
    );
    expect(noAttributes).toContain(`tcld namespace search-attributes add --namespace ${namespace}`);
    expect((await diagnose(engine.env)).Temporal.at(-1)).toEqual({
      level: 'failed',
      message: expect.stringMatching(/would not let us register.*search-attribute create/s),
    });
    await runCommandIn(noAttributes);

    engine.logs.length = 0;
    await eventually(() => startWorker().then(() => true));
    const { publish } = await engine.subscriber();
    await engine.api.waitFor((await publish()).deliveryId, 'SUCCEEDED');

    const warnings = engine.logs
      .map((line) => JSON.parse(line).msg)
      .filter((text) => /schedule create/.test(text));
    expect(warnings).toHaveLength(2);
    await Promise.all(warnings.map(runCommandIn));
    const { schedule } = new Client({ connection: engine.temporal.connection, namespace });
    const queue = engine.env.HOOKWRIGHT_TASK_QUEUE;
    for (const workflowType of ['digest', 'retention']) {
      const { action } = await schedule.getHandle(`${queue}-${workflowType}`).describe();
      expect(action).toMatchObject({ workflowType, taskQueue: queue });
    }
    await eventually(async () => {
      const { Temporal } = await diagnose(engine.env);
      expect(Temporal.map(({ level }) => level)).toEqual(['ok', 'ok', 'ok', 'ok']);
      return true;
    });
  });

  test('readiness tells when it answers and starts no workflow, also behind a rate limit', async () => {
    await engine.stop();
    await engine.start({}, { role: 'all', now: fastClock() });
    forwarder.refused.push('StartWorkflowExecution');
    const { deliveryId } = await (await engine.subscriber({ rateLimit: 50 })).publish();
    await untilReadiness(engine, { code: 200, temporal: 'up', sending: 'down' });
    expect(logged(engine, /Temporal starts no workflows/)).toMatchObject([
      { reason: expect.stringContaining('Request unauthorized') },
    ]);
    forwarder.refused.pop();
    await engine.api.waitFor(deliveryId, 'SUCCEEDED');
  });

  test('a wrong API key stops a worker from starting', async () => {
    await engine.stop();
    await expect(engine.start({ TEMPORAL_API_KEY: 'wrong-key' }, { role: 'all' })).rejects.toThrow(
      /Check TEMPORAL_API_KEY/,
    );
    engine.env.TEMPORAL_API_KEY = apiKey;
  });

  test.each([
    ['a wrong API key', { TEMPORAL_API_KEY: 'wrong-key' }, /UNAUTHENTICATED.*Check TEMPORAL_API_KEY/],
    [
      'another authority',
      { TEMPORAL_TLS_SERVER_CA_CERT_DATA: createAuthority().ca },
      /certificate.*TEMPORAL_TLS/,
    ],
    ['a certificate without its key', { TEMPORAL_TLS_CLIENT_KEY_DATA: '' }, /must be set together/],
    [
      'a key that is no key',
      { TEMPORAL_TLS_CLIENT_KEY_DATA: 'nonsense' },
      /TEMPORAL_ settings cannot be used/,
    ],
    [
      'a missing file',
      { TEMPORAL_TLS_SERVER_CA_CERT_DATA: '', TEMPORAL_TLS_SERVER_CA_CERT_PATH: 'no-such-ca.pem' },
      /TEMPORAL_ settings cannot be used.*no-such-ca\.pem/,
    ],
  ])('the doctor explains %s', async (_, changes, message) => {
    const { Temporal } = await diagnose({ ...engine.env, ...changes });
    expect(Temporal).toEqual([{ level: 'failed', message: expect.stringMatching(message) }]);
    expect(Temporal[0].message).not.toContain(apiKey);
  });
});
