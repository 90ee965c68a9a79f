import type { Delivery, DeliveryQuery, Hookwright } from '../client/index.js';

/** A delivery can be committed later than a newer one, so each look reaches back this far. */
const OVERLAP_MS = 5000;
/** Older unfinished deliveries are read one by one, taking turns. */
const REREADS_PER_LOOK = 25;

const isFinished = ({ status }: Delivery) => ['SUCCEEDED', 'FAILED', 'CANCELLED'].includes(status);

/** Finds new deliveries, and follows each until it has finished. */
export class DeliveryFeed {
  private readonly followed = new Map<string, Delivery>();
  private since = 0;

  constructor(
    private readonly client: Hookwright,
    private readonly query: DeliveryQuery,
  ) {}

  /** The latest few, oldest first. */
  async start(limit: number): Promise<Delivery[]> {
    const latest = (await this.client.listDeliveries({ ...this.query, limit })).data.reverse();
    this.since = latest[0] ? Date.parse(latest[0].createdAt) : 0;
    // Those of one batch share a time, and the next look would take the rest of them for new.
    for (const delivery of await this.recent()) {
      if (Date.parse(delivery.createdAt) === this.since) this.followed.set(delivery.id, delivery);
    }
    for (const delivery of latest) this.followed.set(delivery.id, delivery);
    return latest;
  }

  async changes(): Promise<Delivery[]> {
    const recent = await this.recent();
    const older = [...this.followed.values()].filter(({ createdAt }) => Date.parse(createdAt) < this.since);
    for (const { id } of older.filter(isFinished)) this.followed.delete(id);
    const due = older.filter((delivery) => !isFinished(delivery)).slice(0, REREADS_PER_LOOK);
    const reread = await Promise.all(due.map(({ id }) => this.client.getDelivery(id)));
    const newest = recent.at(-1);
    if (newest) this.since = Math.max(this.since, Date.parse(newest.createdAt) - OVERLAP_MS);
    return [...reread.map(({ attempts: _, ...delivery }) => delivery), ...recent].filter((delivery) =>
      this.note(delivery),
    );
  }

  private async recent(): Promise<Delivery[]> {
    const query = { ...this.query, since: new Date(this.since), limit: 250 };
    const found: Delivery[] = [];
    for await (const delivery of this.client.listDeliveries(query)) found.push(delivery);
    return found.reverse();
  }

  /** Puts it at the back of the queue, and tells whether it has changed. */
  private note(delivery: Delivery): boolean {
    const before = this.followed.get(delivery.id);
    this.followed.delete(delivery.id);
    this.followed.set(delivery.id, delivery);
    return before?.status !== delivery.status || before.attemptCount !== delivery.attemptCount;
  }
}
