import { setImmediate } from 'node:timers/promises';
import { type FieldError, Problem } from '../core/problems.js';

const TURN_MS = 20;
const REQUEST_LIMIT_MS = 3000;

/** Each check has a time limit of its own, but a thousand in a row would still stall the process. */
export class SchemaChecks {
  private turnMs = 0;
  private rest: Promise<void> | undefined;

  /** Runs the checks of one request, letting other work in between them. */
  forRequest(): (check: () => FieldError[]) => Promise<FieldError[]> {
    let requestMs = 0;
    return async (check) => {
      if (requestMs > REQUEST_LIMIT_MS) {
        throw new Problem(
          'too_large',
          `Checking a batch against its schemas may take ${REQUEST_LIMIT_MS} ms. Send fewer events at once.`,
        );
      }
      while (this.turnMs > TURN_MS) await this.letOthersRun();
      const startedAt = performance.now();
      const violations = check();
      const ms = performance.now() - startedAt;
      this.turnMs += ms;
      requestMs += ms;
      return violations;
    };
  }

  private letOthersRun(): Promise<void> {
    this.rest ??= setImmediate().then(() => {
      this.turnMs = 0;
      this.rest = undefined;
    });
    return this.rest;
  }
}
