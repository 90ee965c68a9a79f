import type { StoredStatus } from '../../core/delivery.js';
import type { Queryable } from '../postgres/database.js';
import { AS_CHANGE, asTally, UNFINISHED } from './rules.js';

/** With a webhook, the tenant is that webhook's. With neither, it is the installation. */
export interface Subject {
  tenant?: string;
  webhookId?: string;
}

export interface Window {
  grain: number;
  /** Absent for all time. */
  since?: Date;
  /** Deliveries created before this are counted one by one. It is text, since it may be an infinity. */
  talliedSince: string;
}

export interface Count {
  period: Date;
  status: StoredStatus;
  count: number;
}

export interface Failures {
  webhookId: string;
  tenant: string;
  failed: number;
  retrying: number;
}

/** Every statement here takes these parameters. The first two are empty to mean all, as in `tallies`. */
const [WEBHOOK, TENANT, SINCE, TALLIED_SINCE] = [
  '$1::text',
  '$2::text',
  '$3::timestamptz',
  '$4::timestamptz',
];
const OF_SUBJECT = `(${WEBHOOK} = '' or webhook_id = ${WEBHOOK}) and (${TENANT} = '' or tenant = ${TENANT})`;
const IN_WINDOW = `created_at >= ${SINCE} and ${OF_SUBJECT}`;

const COLUMNS = 'period, status, holdable, latency_ms, webhook_id, tenant, count';
const SUM = 'sum(count)::bigint';

/** Reads one subject's tallies in one window, together with whatever is not in them yet. */
export class TallyReader {
  constructor(
    private readonly tx: Queryable,
    private readonly subject: Subject,
    private readonly window: Window,
  ) {}

  /** Oldest first. */
  counts(which = 'true'): Promise<Count[]> {
    return this.query(
      `select period, status, ${SUM} as count from (${this.own()}) c where ${which} group by 1, 2 order by 1`,
    );
  }

  unfinished(): Promise<Count[]> {
    return this.counts(UNFINISHED);
  }

  /** The part of `counts` that is held. A delivery in flight is not, whatever its webhook's status. */
  held(): Promise<Count[]> {
    const inFlight = `select ${AS_CHANGE} from deliveries where stage = 'claimed' and ${IN_WINDOW}`;
    return this.query(
      `with inactive as materialized (
         select * from (select id as webhook_id, tenant from webhooks where status in ('PAUSED', 'FAILED')) w
         where ${OF_SUBJECT})
       select period, status, ${SUM} as count from (
         select t.* from inactive w, lateral (
           select period, status, count from tallies where webhook_id = w.webhook_id and tenant = w.tenant
             and ${this.periods} and ${UNFINISHED} and holdable offset 0) t
         union all
         select period, status, count from (
           select period, status, holdable, webhook_id, count from (${this.untallied()}) u
           union all
           select period, status, holdable, webhook_id, -count
           from (select ${asTally(this.window.grain)} from (${inFlight}) d) f) c
         where exists (select from inactive) and ${UNFINISHED} and holdable
           and (webhook_id in (select webhook_id from inactive)) is true) c
       group by 1, 2`,
    );
  }

  /** Quickest first. */
  latencies(): Promise<{ latencyMs: number; count: number }[]> {
    return this.query(
      `select latency_ms, ${SUM} as count from (${this.own()}) c where status = 'SUCCEEDED' group by 1 order by 1`,
    );
  }

  mostFailures(limit: number): Promise<Failures[]> {
    return this.query(
      `select webhook_id, tenant, coalesce(sum(count) filter (where status = 'FAILED'), 0)::bigint as failed,
         coalesce(sum(count) filter (where status = 'RETRYING'), 0)::bigint as retrying
       from (${this.rows(`webhook_id <> '' and ${OF_SUBJECT}`)}) c where status in ('FAILED', 'RETRYING')
       group by 1, 2 having sum(count) > 0 order by sum(count) desc, webhook_id limit ${limit}`,
    );
  }

  private own(): string {
    return this.rows(`webhook_id = ${WEBHOOK} and tenant = ${TENANT}`);
  }

  private rows(which: string): string {
    return `select ${COLUMNS} from tallies where ${which} and ${this.periods} union all ${this.untallied()}`;
  }

  private untallied(): string {
    return `select ${asTally(this.window.grain)} from (
        select * from tally_changes where created_at >= ${TALLIED_SINCE}
        union all
        select ${AS_CHANGE} from deliveries where created_at < ${TALLIED_SINCE}) u
      where ${IN_WINDOW}`;
  }

  private get periods(): string {
    return `grain = ${this.window.grain} and period >= ${SINCE} and ${TALLIED_SINCE} < 'infinity'`;
  }

  private query<Row>(sql: string): Promise<Row[]> {
    const { webhookId = '', tenant = '' } = this.subject;
    return this.tx.query<Row>(sql, [
      webhookId,
      tenant,
      this.window.since ?? '-infinity',
      this.window.talliedSince,
    ]);
  }
}
