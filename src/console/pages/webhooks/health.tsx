import { minuteOf, relativeTime } from '../../lib/format.js';
import { withQuery } from '../../lib/router.js';
import type { Stats, Webhook } from '../../lib/types.js';
import { useLoad } from '../../lib/use-load.js';
import { Loaded } from '../../ui/states.js';
import { Figures, REFRESH_MS } from '../overview/figures.js';

type Props = { webhook: Webhook };

/** A green "Active" would say that all is well. */
export const shownStatus = ({ status, health }: Webhook) =>
  status === 'ACTIVE' && health === 'FAILING' ? health : status;

export function HealthSummary({ webhook: { health, failingSince, lastError } }: Props) {
  if (!failingSince) return health === 'HEALTHY' ? <span>Healthy</span> : <span class="muted">Unknown</span>;
  return (
    <>
      <span class="health-since">Failing since {minuteOf(failingSince)}</span>
      <small title={lastError ?? ''}>{lastError}</small>
    </>
  );
}

export function FailingNotice({ webhook: { failingSince, lastError, lastErrorAt, restingUntil } }: Props) {
  if (!failingSince) return null;
  return (
    <section class="notice failing" aria-label="Health">
      <p>
        <b>
          Failing since {minuteOf(failingSince)} ({relativeTime(failingSince)}).
        </b>{' '}
        {lastErrorAt && `Last error, ${relativeTime(lastErrorAt)}: ${lastError}`}
      </p>
      {restingUntil && (
        <p>
          The subscriber asked for a rest with Retry-After. Only resends and tests go out until{' '}
          {minuteOf(restingUntil)} ({relativeTime(restingUntil)}).
        </p>
      )}
    </section>
  );
}

export function RecentFigures({ webhook }: Props) {
  const filters = { webhookId: webhook.id };
  const load = useLoad<Stats>(withQuery('/stats', { ...filters, span: '24h' }), { everyMs: REFRESH_MS });
  return (
    <section class="stack" aria-label="Last 24 hours">
      <div class="row spread">
        <h2>Last 24 hours</h2>
        <a href={withQuery('#/', filters)}>Chart and other spans</a>
      </div>
      <Loaded load={load}>{(stats) => <Figures stats={stats} filters={filters} />}</Loaded>
    </section>
  );
}
