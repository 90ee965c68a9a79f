import type { Logger } from 'pino';
import { Loop } from '../dispatch/loop.js';
import type { Database } from '../store/postgres/database.js';
import { updateTallies } from '../store/stats/upkeep.js';

const EVERY_MS = 2000;
/** However much there is to catch up on, it takes a quarter of one connection's time at most. */
const REST_PER_WORK = 3;

/** Runs in every process, since deliveries can be cancelled while there is no worker. */
export function tallyingLoop(db: Database, log: Logger): Loop {
  return new Loop('upkeep of statistics', log, async () => {
    const startedAt = performance.now();
    const hasMore = await updateTallies(db);
    const restMs = (performance.now() - startedAt) * REST_PER_WORK;
    return { atMostMs: hasMore ? restMs : Math.max(restMs, EVERY_MS) };
  });
}
