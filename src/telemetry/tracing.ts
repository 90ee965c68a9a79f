import {
  type Attributes,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  SpanStatusCode,
  type Tracer,
  trace,
} from '@opentelemetry/api';
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http';
import {
  defaultResource,
  detectResources,
  envDetector,
  resourceFromAttributes,
} from '@opentelemetry/resources';
import { BasicTracerProvider, BatchSpanProcessor, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import type { Logger } from 'pino';
import { messageOf } from '../core/errors.js';
import { Problem } from '../core/problems.js';
import { VERSION } from '../core/version.js';
import type { AttemptFacts } from './facts.js';

/** The most that a collector which is away can add to a shutdown, unless the operator says otherwise. */
const EXPORT_TIMEOUT_MS = 3000;

type Published = { event: { id: string; type: string; tenant: string } }[];

/** A span for each publish, and under it one for each attempt, in whichever process and however much later. */
export class Tracing {
  private readonly provider: BasicTracerProvider;
  private readonly tracer: Tracer;

  /** The SDK reads the other OTEL_ variables itself. */
  constructor(url: string, log: Logger) {
    const ours = resourceFromAttributes({ 'service.name': 'hookwright', 'service.version': VERSION });
    const exporter = new OTLPTraceExporter({ url, timeoutMillis: EXPORT_TIMEOUT_MS });
    this.provider = new BasicTracerProvider({
      resource: defaultResource()
        .merge(ours)
        .merge(detectResources({ detectors: [envDetector] })),
      spanProcessors: [new BatchSpanProcessor(reportingFailures(exporter, log))],
    });
    this.tracer = this.provider.getTracer('hookwright', VERSION);
  }

  /** `store` is given this span's `traceparent` to keep with the events. */
  async publish<Receipts extends Published>(
    parent: string | undefined,
    store: (traceparent: string) => Promise<Receipts>,
  ): Promise<Receipts> {
    const span = this.tracer.startSpan('publish', { kind: SpanKind.SERVER }, contextOf(parent));
    try {
      const receipts = await store(traceparentOf(span));
      span.setAttribute('hookwright.event.count', receipts.length);
      const event = receipts.length === 1 ? receipts[0]?.event : undefined;
      if (event) span.setAttributes(eventAttributes(event.id, event.type, event.tenant));
      return receipts;
    } catch (error) {
      markFailed(span, error instanceof Problem ? error.code : 'not_stored');
      throw error;
    } finally {
      span.end();
    }
  }

  noteAttempt({ job: { entry, event }, destination, attempt, outcome }: AttemptFacts): void {
    const startTime = attempt.startedAt;
    const span = this.tracer.startSpan(
      'attempt',
      { kind: SpanKind.CLIENT, startTime },
      contextOf(event.traceparent),
    );
    if (!span.isRecording()) return;
    span.setAttributes({
      ...eventAttributes(entry.eventId, entry.eventType, event.tenant),
      'hookwright.delivery.id': entry.id,
      'hookwright.webhook.id': entry.webhookId,
      'hookwright.profile': destination.webhook.profile,
      'hookwright.attempt.number': attempt.number,
      'hookwright.attempt.trigger': attempt.trigger,
      'hookwright.attempt.outcome': outcome.status,
      'http.response.status_code': attempt.responseStatus ?? undefined,
    });
    if (attempt.error) markFailed(span, attempt.error.code);
    span.end(new Date(startTime.getTime() + attempt.durationMs));
  }

  /** Sends what is left. A failure to do so has been logged already. */
  close(): Promise<void> {
    return this.provider.shutdown().catch(() => {});
  }
}

function eventAttributes(id: string, type: string, tenant: string): Attributes {
  return { 'hookwright.event.id': id, 'hookwright.event.type': type, 'hookwright.tenant': tenant };
}

/** By code only, since a message can name a host or a field. */
function markFailed(span: Span, code: string): void {
  span.setAttribute('error.type', code).setStatus({ code: SpanStatusCode.ERROR });
}

function contextOf(traceparent: string | null | undefined) {
  const [, traceId, spanId, flags] = traceparent?.split('-') ?? [];
  if (!traceId || !spanId || !flags) return ROOT_CONTEXT;
  const traceFlags = Number.parseInt(flags, 16);
  return trace.setSpanContext(ROOT_CONTEXT, { traceId, spanId, traceFlags, isRemote: true });
}

function traceparentOf(span: Span): string {
  const { traceId, spanId, traceFlags } = span.spanContext();
  return `00-${traceId}-${spanId}-${traceFlags.toString(16).padStart(2, '0')}`;
}

/** The SDK drops spans in silence. This says so once for each outage. */
function reportingFailures(exporter: SpanExporter, log: Logger): SpanExporter {
  let wasFailing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const { error } = result;
        if (error && !wasFailing)
          log.warn({ reason: messageOf(error) }, 'Spans cannot be sent, and are dropped');
        wasFailing = error !== undefined;
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}
