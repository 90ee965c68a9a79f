import type { Trigger } from '../core/delivery.js';
import type { Outcome } from '../core/outcome.js';
import type { AttemptError } from '../core/reply.js';
import type { Labels } from '../core/workflow-contract.js';

/** All that metrics and spans may know of an attempt: no payload, secret or URL. */
export interface AttemptFacts {
  job: {
    entry: Omit<Labels, 'tenant'> & { id: string; createdAt: Date; deliverAt: Date | null };
    event: { tenant: string; traceparent: string | null };
  };
  destination: { webhook: { profile: string } };
  attempt: {
    number: number;
    trigger: Trigger;
    startedAt: Date;
    durationMs: number;
    responseStatus: number | null;
    error: Pick<AttemptError, 'code'> | null;
  };
  outcome: Pick<Outcome, 'status'>;
}
