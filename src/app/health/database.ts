import type { Logger } from 'pino';
import { codeOf, messageOf } from '../../core/errors.js';
import { within } from '../../core/within.js';
import { Loop, POLL_MS } from '../../dispatch/loop.js';
import { type Database, DatabaseUnavailable } from '../../store/postgres/database.js';
import { DISK_FULL, READ_ONLY, TOO_MANY_CONNECTIONS } from '../../store/postgres/sql-states.js';
import type { DatabaseWatch } from '../../store/postgres/watch.js';
import { probeDiskSpace, probeWriting } from '../../store/queue/probes.js';
import type { Fault, Health } from '../../telemetry/health.js';

const SLOW_MS = 10_000;
/** These faults can let a probe through and still fail the next publish, so one is believed for a while. */
const BELIEVED_MS = 5000;
const LASTING_FAULTS = new Map([
  [READ_ONLY, 'PostgreSQL is read-only'],
  [DISK_FULL, 'PostgreSQL’s disk is full'],
  [TOO_MANY_CONNECTIONS, 'PostgreSQL has no connection to spare'],
]);
const SILENT = 'PostgreSQL does not answer';
const SLOW: Fault = {
  summary: `PostgreSQL has kept a write waiting for ${SLOW_MS / 1000} s`,
  reason: 'Look for a lock on events or deliveries, or a synchronous replica that is away.',
};

function faultOf(error: unknown): Fault {
  const otherwise = error instanceof DatabaseUnavailable ? SILENT : 'PostgreSQL refuses to store events';
  return { summary: LASTING_FAULTS.get(codeOf(error) ?? '') ?? otherwise, reason: messageOf(error) };
}

/** Whether PostgreSQL can store events: by real failures, and by probes, since an unready process gets no traffic. */
export class DatabaseCheck {
  private loop: Loop | undefined;
  private believedUntil = 0;
  private diskWasFull = false;

  constructor(
    private readonly health: Health,
    private readonly log: Logger,
  ) {}

  /** A lost connection is left to the probe, as the next one may be fine. */
  readonly noteFailure = (error: DatabaseUnavailable): void => {
    if (!LASTING_FAULTS.has(error.code ?? '')) return;
    this.diskWasFull ||= error.code === DISK_FULL;
    this.believedUntil = performance.now() + BELIEVED_MS;
    this.report(faultOf(error));
  };

  start(db: Database, watch: DatabaseWatch): void {
    this.loop = new Loop('check of PostgreSQL', this.log, async () => {
      if (watch.isUp) await this.check(db, watch);
      return { atMostMs: POLL_MS };
    });
    watch.on('down', (reason) => this.report({ summary: SILENT, reason }));
    watch.on('up', () => this.loop?.kick());
    this.loop.start();
  }

  /** It does not wait for a probe, which a frozen server may hold. */
  stop(): void {
    this.loop?.stop();
    this.loop = undefined;
  }

  private async check(db: Database, watch: DatabaseWatch): Promise<void> {
    // A second try tells an outage from a connection that had been dropped.
    const probing = this.probe(db)
      .catch(() => this.probe(db))
      .then(() => undefined, faultOf);
    if ((await within(SLOW_MS, probing, () => SLOW)) === SLOW) this.report(SLOW);
    const fault = await probing;
    if (watch.isUp && (fault || performance.now() > this.believedUntil)) this.report(fault);
  }

  private async probe(db: Database): Promise<void> {
    await probeWriting(db);
    if (this.diskWasFull) await probeDiskSpace(db);
    this.diskWasFull = false;
  }

  private report(fault: Fault | undefined): void {
    if (this.loop) this.health.report('database', fault);
  }
}
