import { randomBytes } from 'node:crypto';
import { afterAll, describe, expect, test, vi } from 'vitest';
import { useEngine } from '../support/engine.js';
import { startReceiver } from '../support/receiver.js';
import { eventually } from '../support/wait.js';

const ERROR = 2;

function newTrace(flags = '01') {
  const [traceId, spanId] = [16, 8].map((bytes) => randomBytes(bytes).toString('hex'));
  return { traceId, spanId, headers: { traceparent: `00-${traceId}-${spanId}-${flags}` } };
}

const valuesOf = (attributes) =>
  Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

describe('tracing', () => {
  let collector = {};
  const engine = useEngine(async () => {
    vi.stubEnv('OTEL_BSP_SCHEDULE_DELAY', '50');
    collector = await startReceiver();
    return { env: { OTEL_EXPORTER_OTLP_ENDPOINT: new URL(collector.url).origin } };
  });
  afterAll(() => collector.close());

  const spans = () =>
    collector.requests
      .flatMap(({ text }) => JSON.parse(text).resourceSpans)
      .flatMap(({ scopeSpans }) => scopeSpans.flatMap((scope) => scope.spans))
      .map((span) => ({ ...span, attributes: valuesOf(span.attributes) }));
  const spansOf = ({ traceId }) => spans().filter((span) => span.traceId === traceId);
  const publish = (webhook, headers, fields) =>
    engine.api.post(
      '/v1/events',
      { type: 'order.paid', tenant: webhook.tenant, data: { card: 'private-data' }, ...fields },
      headers,
    );

  test('continues a publisher’s trace to each attempt, and tells the collector nothing private', async () => {
    const { webhook, receiver } = await engine.subscriber({ retry: { delays: ['1s'] } }, ({ number }) =>
      number === 1 ? { status: 503, body: 'private-reply' } : 200,
    );
    const trace = newTrace();
    const { body: event } = await publish(webhook, trace.headers);
    await eventually(() => spansOf(trace).length === 3);

    const published = spansOf(trace).find(({ name }) => name === 'publish');
    expect(published).toMatchObject({
      parentSpanId: trace.spanId,
      attributes: { 'hookwright.event.id': event.id },
    });
    const attempt = (number, status) => ({
      parentSpanId: published.spanId,
      attributes: {
        'hookwright.delivery.id': event.deliveries[0].id,
        'hookwright.attempt.number': number,
        'http.response.status_code': status,
      },
    });
    const attempts = spansOf(trace).filter(({ name }) => name === 'attempt');
    expect(attempts).toMatchObject([attempt(1, 503), attempt(2, 200)]);
    expect(attempts.map(({ status }) => status.code === ERROR)).toEqual([true, false]);

    expect(collector.requests[0].url).toBe('/v1/traces');
    const { resource } = JSON.parse(collector.requests[0].text).resourceSpans[0];
    expect(valuesOf(resource.attributes)['service.name']).toBe('hookwright');
    const sent = collector.requests.map(({ text }) => text).join();
    for (const secret of ['private-', webhook.secret, '127.0.0.1']) expect(sent).not.toContain(secret);
    expect(receiver.requests[0].headers.traceparent).toBeUndefined();
  });

  test('follows the publisher’s sampling, starts a trace where there is none, and marks a refusal', async () => {
    const { webhook } = await engine.subscriber();
    const [unsampled, refused] = [newTrace('00'), newTrace()];
    const { body: quiet } = await publish(webhook, unsampled.headers, { id: 'unsampled' });
    await engine.api.waitFor(quiet.deliveries[0].id, 'SUCCEEDED');
    expect((await publish(webhook, refused.headers, { id: quiet.id, data: {} })).status).toBe(409);
    const { body: fresh } = await publish(webhook, {
      traceparent: `00-${'0'.repeat(32)}-${'0'.repeat(16)}-01`,
    });

    const about = ({ id }) => spans().filter(({ attributes }) => attributes['hookwright.event.id'] === id);
    await eventually(() => about(fresh).length === 2);
    expect(new Set(about(fresh).map(({ traceId }) => traceId)).size).toBe(1);
    expect(about(fresh)[0].traceId).toMatch(/[^0]/);
    expect(about(quiet)).toEqual([]);
    expect(spansOf(refused)).toMatchObject([
      { status: { code: ERROR }, attributes: { 'error.type': 'idempotency_conflict' } },
    ]);
  });

  test('delivers while the collector refuses spans, and says so', async () => {
    collector.answer = () => 400;
    const { deliveryId } = await (await engine.subscriber()).publish();
    await engine.api.waitFor(deliveryId, 'SUCCEEDED');
    await eventually(() => engine.logs.some((line) => line.includes('Spans cannot be sent')));
  });
});
