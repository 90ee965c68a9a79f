import { codeOf } from '../core/errors.js';
import { QUERY_CANCELED } from '../store/postgres/sql-states.js';
import type { Outbox, Waiting } from './outbox.js';

/** One listing serves many batches. */
export const LISTED_ROWS = 20_000;
const CHECK_WRITERS_EVERY_MS = 1000;
/** The share of the time that listing from the very head may take. */
const HEAD_SHARE = 0.02;

/**
 * Lists the first committed rows. A bookmark would pass over a transaction that commits late, and starting from the
 * head means stepping over every deleted row that an open snapshot keeps, as during a backup. So it starts from
 * a floor, which rises only once no transaction can still commit a row below it.
 */
export class Lister {
  floor = 0;
  /** How long the latest listing took, unless it was from the head, which has a limit of its own. */
  lastMs = 0;
  private lastSeen = 0;
  /** Every transaction that took a number up to this one has ended. */
  private settled = 0;
  /** Those that may still commit a row up to `seq`. A writer locks the table before it takes a number. */
  private watched = { seq: 0, writers: [] as string[] };
  private nextCheckAt = 0;
  private nextHeadAt = 0;

  constructor(
    private readonly outbox: Outbox,
    private readonly now = () => performance.now(),
  ) {}

  async list(): Promise<Waiting[]> {
    if (this.now() >= this.nextCheckAt) await this.checkWriters();
    const rows = (await this.listFromHeadIfDue()) ?? (await this.listFromFloor());
    this.floor = Math.min(this.settled, Number(rows[0]?.seq ?? Number.POSITIVE_INFINITY) - 1);
    this.lastSeen = Number(rows.at(-1)?.seq ?? this.lastSeen);
    return rows;
  }

  /** Finds the rows that a restarted sequence has put below the floor. */
  private async listFromHeadIfDue(): Promise<Waiting[] | undefined> {
    const startedAt = this.now();
    if (startedAt < this.nextHeadAt) return undefined;
    const rows = await this.outbox.list(0, LISTED_ROWS).catch((error) => {
      if (codeOf(error) !== QUERY_CANCELED) throw error;
      return undefined;
    });
    this.nextHeadAt = startedAt + (this.now() - startedAt) / HEAD_SHARE;
    this.lastMs = 0;
    return rows;
  }

  private async listFromFloor(): Promise<Waiting[]> {
    const startedAt = this.now();
    const rows = await this.outbox.list(this.floor, LISTED_ROWS);
    this.lastMs = this.now() - startedAt;
    return rows;
  }

  private async checkWriters(): Promise<void> {
    this.nextCheckAt = this.now() + CHECK_WRITERS_EVERY_MS;
    const writers = await this.outbox.writers();
    if (writers.some(({ id, isPrepared }) => isPrepared || this.watched.writers.includes(id))) return;
    this.settled = this.watched.seq;
    this.watched = { seq: this.lastSeen, writers: writers.map(({ id }) => id) };
  }
}
