import { type ErrorCode, HookwrightError } from '../client/error.js';
import { type Call, Transport } from '../client/transport.js';
import { Refusal } from './refusal.js';

/** Answers that speak of the events. A refused key, or a fault of the server's, says nothing about them. */
const REFUSALS: ErrorCode[] = [
  'invalid_json',
  'invalid_encoding',
  'invalid_request',
  'schema_violation',
  'idempotency_conflict',
  'too_large',
];
const PUBLISHING_ROLES = ['publisher', 'admin'];
const CONFIRM_EVERY_MS = 5000;

/** Hookwright, as the relay calls it. */
export class Api {
  private readonly transport: Transport;
  private answeredAt = Number.NEGATIVE_INFINITY;

  constructor(address: { url: string; key: string }) {
    // The relay retries by itself, and leaves the outbox to another meanwhile.
    this.transport = new Transport({ ...address, retries: 0 });
  }

  /** Throws unless the API answers and the key may publish, so that an idle relay knows too. */
  async confirm(): Promise<void> {
    if (performance.now() - this.answeredAt < CONFIRM_EVERY_MS) return;
    const { role } = await this.send<{ role?: string }>({ method: 'GET', path: '/v1/me', repeatable: true });
    if (role === undefined || !PUBLISHING_ROLES.includes(role)) {
      const message = `The relay needs a publisher or admin key, and this one has the role ${role}.`;
      throw new HookwrightError('forbidden', message, { status: 403 });
    }
    this.answeredAt = performance.now();
  }

  /** Resolves once all are committed. Each event has an id, so one that is sent again is stored once. */
  async publish(events: string[]): Promise<void> {
    const body = `{"events":[${events.join(',')}]}`;
    const call: Call = { method: 'POST', path: '/v1/events/batches', body, repeatable: true };
    const { data } = await this.send<{ data?: unknown }>(call).catch((error) => {
      throw refusalIn(error) ?? error;
    });
    // The rows are about to be deleted, so a 200 from a proxy or a mock must not pass for receipts.
    if (!Array.isArray(data) || data.length !== events.length) {
      throw new HookwrightError('unexpected_answer', 'The answer to a batch lacks a receipt for each event.');
    }
    this.answeredAt = performance.now();
  }

  private async send<Body>(call: Call): Promise<Body> {
    try {
      return (await this.transport.send<Body>(call)).body;
    } catch (error) {
      this.answeredAt = Number.NEGATIVE_INFINITY;
      throw error;
    }
  }
}

function refusalIn(error: unknown): Refusal | undefined {
  if (!(error instanceof HookwrightError)) return undefined;
  const { code, status, message, errors } = error;
  if (code === 'unexpected_answer' && status === 413) return new Refusal('too_large', message);
  if (!REFUSALS.includes(code)) return undefined;
  const faults = errors.map(
    (fault) => `${fault.path.replace(/^events\.\d+\.?/, '') || 'event'}: ${fault.message}`,
  );
  return new Refusal(code, faults.join('; ') || message);
}
