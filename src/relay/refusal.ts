/** Some row among those in hand can never be published as it is. Any other error is an outage, and rows wait. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    reason: string,
  ) {
    super(reason);
  }
}

/**
 * Does `work` on the rows, in order. A batch is all or nothing, so a refused one is halved until each row at
 * fault stands alone. No row is set aside for another's fault, or for the size of its batch.
 */
export async function siftRefused<Row>(
  rows: Row[],
  work: (rows: Row[]) => Promise<void>,
  setAside: (row: Row, refusal: Refusal) => Promise<void>,
): Promise<void> {
  const [first] = rows;
  if (first === undefined) return;
  try {
    await work(rows);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (rows.length === 1) return setAside(first, error);
    const half = Math.floor(rows.length / 2);
    await siftRefused(rows.slice(0, half), work, setAside);
    await siftRefused(rows.slice(half), work, setAside);
  }
}
