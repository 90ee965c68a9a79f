import { count, duration, plural, relativeTime, secondOf } from '../../lib/format.js';
import { hereWith, path, useRoute, withQuery } from '../../lib/router.js';
import type { Stats } from '../../lib/types.js';
import { useLoad } from '../../lib/use-load.js';
import { useWebhookNames } from '../../lib/webhook-names.js';
import { Card, PageHeader, type Parent } from '../../ui/layout.js';
import { Empty, Loaded } from '../../ui/states.js';
import { Table } from '../../ui/table.js';
import { Chart, Legend, totalOf } from './chart.js';

const SPANS = ['15m', '1h', '24h', '7d', '30d'];
const REFRESH_MS = 10_000;

const Figure = ({ label, value, children }: Parent & { label: string; value: string }) => (
  <section class="card figure" aria-label={label}>
    <h2>{label}</h2>
    <strong>{value}</strong>
    <p>{children}</p>
  </section>
);

function Figures({ totals, latencyMs, backlog, since }: Stats) {
  const tried = totals.succeeded + totals.failed + totals.retrying;
  const unfinished = backlog.pending + backlog.retrying + backlog.held;
  // Rounded down, so that 100% means that nothing failed.
  const rate = `${Math.floor((1000 * totals.succeeded) / tried) / 10}%`;
  return (
    <div class="figures">
      <Figure label="Deliveries" value={count(totalOf(totals))}>
        <a href={withQuery('#/deliveries', { status: 'FAILED', since })}>{count(totals.failed)} failed</a>
      </Figure>
      <Figure label="Succeeded" value={tried > 0 ? rate : '–'}>
        {count(totals.succeeded)} of {count(tried)} tried
      </Figure>
      <Figure label="Median latency" value={latencyMs ? duration(latencyMs.p50) : '–'}>
        {latencyMs ? (
          <>
            <span>p95 {duration(latencyMs.p95)}</span> · <span>p99 {duration(latencyMs.p99)}</span>
          </>
        ) : (
          'Nothing delivered yet'
        )}
      </Figure>
      <Figure label="Backlog" value={count(unfinished) + (backlog.capped ? '+' : '')}>
        <a href="#/deliveries?status=PENDING">{count(backlog.pending)} pending</a>
        {' · '}
        <a href="#/deliveries?status=RETRYING">{count(backlog.retrying)} retrying</a>
        {' · '}
        <a href="#/deliveries?status=HELD">{count(backlog.held)} held</a>
        {backlog.oldestCreatedAt && <small>Oldest created {relativeTime(backlog.oldestCreatedAt)}</small>}
      </Figure>
    </div>
  );
}

function FailingWebhooks({ rows }: { rows: Stats['failingWebhooks'] }) {
  const names = useWebhookNames();
  return (
    <Card title="Webhooks that fail most">
      <Table
        rows={rows}
        keyOf={(row) => row.webhookId}
        empty={
          <Empty title="Nothing is failing">No delivery from this span has failed or is being retried.</Empty>
        }
        columns={[
          {
            title: 'Webhook',
            kind: 'wide',
            cell: ({ webhookId: id }) => <a href={path`#/webhooks/${id}`}>{names.get(id) ?? id}</a>,
          },
          { title: 'Tenant', cell: (row) => row.tenant },
          {
            title: 'Last error',
            kind: 'wide',
            cell: ({ lastError }) => <span title={lastError ?? ''}>{lastError}</span>,
          },
          { title: 'Failed', kind: 'number', cell: (row) => count(row.failed) },
          { title: 'Retrying', kind: 'number', cell: (row) => count(row.retrying) },
          { title: 'Total', kind: 'number', cell: (row) => count(row.total) },
        ]}
      />
    </Card>
  );
}

export function OverviewPage() {
  const span = useRoute().query.span ?? '24h';
  const load = useLoad<Stats>(withQuery('/stats', { span }), { everyMs: REFRESH_MS });
  return (
    <>
      <PageHeader title="Overview">
        <nav class="segments" aria-label="Time span">
          {SPANS.map((each) => (
            <a key={each} href={hereWith({ span: each })} aria-current={each === span}>
              {each}
            </a>
          ))}
        </nav>
      </PageHeader>
      <Loaded load={load}>
        {(stats) => (
          <>
            {stats.countedSince && (
              <p class="notice pending">
                Only the newest {plural(totalOf(stats.totals), 'delivery', 'deliveries')} are counted, back to{' '}
                {secondOf(stats.countedSince)}.
              </p>
            )}
            <Figures {...stats} />
            <Card title="Deliveries by outcome" aside={<Legend totals={stats.totals} />}>
              {totalOf(stats.totals) > 0 ? (
                <Chart buckets={stats.buckets} bucketMs={stats.bucketMs} />
              ) : (
                <Empty title="No deliveries in this span">
                  <a href="#/webhooks">Add a webhook</a>, then publish an event with{' '}
                  <code>POST /v1/events</code>.
                </Empty>
              )}
            </Card>
            <FailingWebhooks rows={stats.failingWebhooks} />
          </>
        )}
      </Loaded>
    </>
  );
}
