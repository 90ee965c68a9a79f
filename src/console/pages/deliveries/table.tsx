import type { ComponentChildren } from 'preact';
import { relativeTime } from '../../lib/format.js';
import { path, type Query } from '../../lib/router.js';
import { useAbilities } from '../../lib/session.js';
import type { Delivery } from '../../lib/types.js';
import { Status, Time } from '../../ui/layout.js';
import { PagedTable } from '../../ui/table.js';

interface Props {
  filters: Query;
  everyMs?: number;
  empty: ComponentChildren;
  title?: string;
  /** Left out where every row has the same webhook. */
  webhookNames?: Map<string, string>;
}

function Outcome({ lastError, nextAttemptAt }: Delivery) {
  const text = [lastError, nextAttemptAt && `next ${relativeTime(nextAttemptAt)}`]
    .filter(Boolean)
    .join(' · ');
  return text ? (
    <span class="muted" title={text}>
      {text}
    </span>
  ) : null;
}

export function DeliveryTable({ webhookNames, ...list }: Props) {
  const { isPortal } = useAbilities();
  return (
    <PagedTable<Delivery>
      {...list}
      source="/deliveries"
      keyOf={(row) => row.id}
      columns={[
        {
          title: 'Event',
          cell: (row) => (
            <a class="row-link" href={path`#/deliveries/${row.id}`}>
              {row.eventType}
            </a>
          ),
        },
        { title: 'Status', cell: (row) => <Status value={row.status} /> },
        !!webhookNames && {
          title: 'Webhook',
          cell: (row) => webhookNames.get(row.webhookId) ?? row.webhookId,
        },
        !!webhookNames && !isPortal && { title: 'Tenant', cell: (row) => row.tenant },
        { title: 'Detail', kind: 'wide', cell: Outcome },
        { title: 'Attempts', kind: 'number', cell: (row) => row.attemptCount },
        { title: 'Created', cell: (row) => <Time value={row.createdAt} /> },
      ]}
    />
  );
}
