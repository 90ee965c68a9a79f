import { migrate } from '../store/schema/migrate.js';

const EVERY_MS = 2000;

const count = (number: number) => number.toLocaleString('en');

/** Brings a database of any size up to date. It prints nothing unless there is something to convert. */
export function migrateWithProgress(url: string, print: (line: string) => void) {
  let printedAt = -Infinity;
  let isCopied = false;
  return migrate(url, {
    onProgress(done, total) {
      if (isCopied || (done < total && performance.now() - printedAt < EVERY_MS)) return;
      [printedAt, isCopied] = [performance.now(), done >= total];
      print(
        `Converted ${count(done)} of ${count(total)} deliveries${isCopied ? '. Building the indexes' : ''}`,
      );
    },
  });
}
