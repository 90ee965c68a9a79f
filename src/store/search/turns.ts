import { setTimeout as sleep } from 'node:timers/promises';
import type { Scope } from '../../core/access.js';
import { Problem } from '../../core/problems.js';

/** Far below the requests that a process admits, so that searches cannot crowd out publishes. */
const MOST_SEARCHES = 256;
const MOST_FOR_A_PORTAL = 64;
const LONGEST_REST_MS = 250;

/**
 * Searches take one step at a time between them, and after each step all rest for as long as it took. So however
 * many there are, they use one connection and about half a core, and less when the machine is busy.
 */
export class SearchTurns {
  private readonly searches = new Set<Scope>();
  private lastTurn: Promise<unknown> = Promise.resolve();

  async admit<Result>({ tenant }: Scope, search: () => Promise<Result>): Promise<Result> {
    const ofTenant = [...this.searches].filter((other) => tenant !== null && other.tenant === tenant);
    if (this.searches.size >= MOST_SEARCHES || ofTenant.length >= MOST_FOR_A_PORTAL) {
      throw new Problem('overloaded', 'Too many searches are under way. Try again shortly.');
    }
    const entry = { tenant };
    this.searches.add(entry);
    return search().finally(() => this.searches.delete(entry));
  }

  take<Result>(step: () => Promise<Result>): Promise<Result> {
    let startedAt = 0;
    const result = this.lastTurn.then(() => {
      startedAt = performance.now();
      return step();
    });
    const rest = () => sleep(Math.min(performance.now() - startedAt, LONGEST_REST_MS));
    this.lastTurn = result.then(rest, rest);
    return result;
  }
}
