import type { Scope } from '../core/access.js';
import { Problem } from '../core/problems.js';
import { SearchTurns } from '../store/search/turns.js';

/** Far below the requests that a process admits, so that overviews cannot crowd out publishes. */
const MOST_REQUESTS = 256;
const MOST_FOR_A_PORTAL = 16;

/** However many overviews are open, they take turns on one connection, and those that ask the same share an answer. */
export class StatsTurns<Answer> {
  private readonly turns = new SearchTurns();
  private readonly requests = new Set<Scope>();
  private readonly notBegun = new Map<string, Promise<Answer>>();

  async ask({ tenant }: Scope, question: object, read: () => Promise<Answer>): Promise<Answer> {
    const own = [...this.requests].filter((other) => tenant !== null && other.tenant === tenant);
    if (this.requests.size >= MOST_REQUESTS || own.length >= MOST_FOR_A_PORTAL) {
      throw new Problem('overloaded', 'Too many requests for statistics are waiting. Try again shortly.');
    }
    const key = JSON.stringify([tenant, question]);
    const begin = () => {
      this.notBegun.delete(key);
      return read();
    };
    const answer = this.notBegun.get(key) ?? this.turns.take(begin);
    this.notBegun.set(key, answer);
    const request = { tenant };
    this.requests.add(request);
    return answer.finally(() => this.requests.delete(request));
  }
}
