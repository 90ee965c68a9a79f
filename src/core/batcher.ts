interface Entry<Item, Result> {
  item: Item;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

export interface BatcherOptions<Item> {
  /** A batch closes once its items weigh this much. */
  maxWeight: number;
  weigh?: (item: Item) => number;
  concurrency?: number;
}

/**
 * Gathers the calls that arrive while a batch is under way into the next one, so that they share a round trip
 * and a commit. `run` answers in order, with an Error for an item that failed alone.
 */
export class Batcher<Item, Result> {
  private readonly waiting: Entry<Item, Result>[] = [];
  private running = 0;

  constructor(
    private readonly run: (items: Item[]) => Promise<(Result | Error)[]>,
    private readonly options: BatcherOptions<Item> = { maxWeight: 1000 },
  ) {}

  add(item: Item): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, resolve, reject });
      if (this.waiting.length > 1 || this.running >= (this.options.concurrency ?? 1)) return;
      this.running++;
      setImmediate(() => this.drain());
    });
  }

  private async drain(): Promise<void> {
    while (this.waiting.length > 0) {
      const batch = this.nextBatch();
      try {
        const results = await this.run(batch.map(({ item }) => item));
        batch.forEach(({ resolve, reject }, index) => {
          const result = results[index];
          if (result instanceof Error) reject(result);
          else resolve(result as Result);
        });
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.running--;
  }

  private nextBatch() {
    const { maxWeight, weigh = () => 1 } = this.options;
    let weight = 0;
    let count = 0;
    for (const { item } of this.waiting) {
      count++;
      weight += weigh(item);
      if (weight >= maxWeight) break;
    }
    return this.waiting.splice(0, count);
  }
}

/** For a batch that failed as a whole, so that the item at fault takes no other with it. */
export async function eachAlone<Item, Result>(
  items: Item[],
  run: (items: Item[]) => Promise<(Result | Error)[]>,
): Promise<(Result | Error)[]> {
  const results: (Result | Error)[] = [];
  for (const item of items) results.push(...(await run([item]).catch((error: Error) => [error])));
  return results;
}
