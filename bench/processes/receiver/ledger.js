// What has arrived of one flow of events, and whether it came in time and in order.

/** Senders keep times in whole milliseconds, by another clock than ours. */
const ROUNDING_MS = 5;
/** A sender's timeout starts before its request arrives, and we see its end only when the socket closes. */
const TIMEOUT_UNCERTAINTY_MS = 500;

export class Ledger {
  #deliveries = new Map();
  #lastPlaces = new Map();
  #settledByAttempt;
  settled = 0;
  timeouts = 0;
  duplicates = 0;
  finishedAt = 0;
  samples = { latency: [], overdue: [], lateAfterRefusal: [], lateAfterTimeout: [], firstToLast: [] };

  /** A delivery is settled when it is accepted, or by its attempt with this number if it never will be. */
  constructor(settledByAttempt) {
    this.#settledByAttempt = settledByAttempt;
  }

  /** Returns the delivery, with this attempt counted. Throws if the attempt should not have come now. */
  arrive(webhook, label, eventId, at) {
    if (label.place !== undefined) this.#checkOrder(webhook, label.place);
    const name = `${label.n ?? eventId} ${webhook.path}`;
    let delivery = this.#deliveries.get(name);
    if (!delivery) {
      const latencyMs = label.sentAt ? at - label.sentAt : 0;
      delivery = { firstAt: at, latencyMs, attempts: 0, accepted: false, failure: undefined };
      this.#deliveries.set(name, delivery);
      if (label.sentAt) this.samples.latency.push(latencyMs);
      if (label.dueAt) this.samples.overdue.push(Date.now() - label.dueAt);
    } else if (delivery.accepted) {
      this.duplicates++;
      return delivery;
    } else {
      this.#checkRetry(webhook, delivery, at);
    }
    if (++delivery.attempts === this.#settledByAttempt) this.#settle(delivery, at);
    return delivery;
  }

  accept(delivery, at) {
    if (delivery.accepted) return;
    delivery.accepted = true;
    if (!this.#settledByAttempt) this.#settle(delivery, at);
  }

  refuse(delivery, at) {
    delivery.failure = { endedAt: at, timedOut: false };
  }

  /** Returns what to call when the sender hangs up. */
  hang(delivery, timesOutAt) {
    const failure = { endedAt: timesOutAt, timedOut: true };
    delivery.failure = failure;
    return (at) => {
      failure.endedAt = Math.min(failure.endedAt, at);
      this.timeouts++;
    };
  }

  #settle(delivery, at) {
    this.settled++;
    this.finishedAt = at;
    if (delivery.attempts > 1) this.samples.firstToLast.push(at - delivery.firstAt);
  }

  #checkOrder({ path }, place) {
    const last = this.#lastPlaces.get(path) ?? -1;
    if (place !== last && place !== last + 1) {
      throw new Error(`Key out of order: its event ${place} came when ${last + 1} was next`);
    }
    this.#lastPlaces.set(path, place);
  }

  #checkRetry({ delaysMs }, { attempts, failure, latencyMs }, at) {
    const delayMs = delaysMs[attempts - 1];
    if (delayMs === undefined) throw new Error(`Attempt ${attempts + 1} of a schedule of ${attempts}`);
    const lateMs = at - failure.endedAt - delayMs;
    // When handshakes queue here, the first request's timeout may have been running since it was published.
    if (lateMs < -(failure.timedOut ? Math.max(TIMEOUT_UNCERTAINTY_MS, latencyMs) : ROUNDING_MS)) {
      throw new Error(`Early retry: attempt ${attempts + 1} came ${Math.round(-lateMs)} ms too soon`);
    }
    this.samples[failure.timedOut ? 'lateAfterTimeout' : 'lateAfterRefusal'].push(lateMs);
  }
}
