import { useState } from 'preact/hooks';
import { DELIVERY_STATUSES } from '../../../core/delivery.js';
import { secondOf } from '../../lib/format.js';
import { path, type Query, useRoute } from '../../lib/router.js';
import { useAbilities } from '../../lib/session.js';
import type { EventDetail } from '../../lib/types.js';
import { LIVE_MS, useLoad } from '../../lib/use-load.js';
import { useWebhookNames } from '../../lib/webhook-names.js';
import { SelectFilter, StatusFilter, TextFilter, TimeFilter } from '../../ui/filters.js';
import { PageHeader } from '../../ui/layout.js';
import { Empty } from '../../ui/states.js';
import { Search } from './search.js';
import { DeliveryTable } from './table.js';

function NoMatch({ eventId }: Query) {
  const event = useLoad<EventDetail>(eventId ? path`/events/${eventId}` : null).data;
  if (event?.deliveries.length === 0) {
    return (
      <Empty title="The event was accepted, but no webhook wanted it">
        <code>{event.type}</code> for tenant {event.tenant} came in on {secondOf(event.createdAt)}. To send
        it, subscribe a webhook and recover its missing events.
      </Empty>
    );
  }
  return (
    <Empty title="No deliveries match">
      Check the id, or <a href="#/deliveries">clear the filters</a>.
    </Empty>
  );
}

export function DeliveriesPage() {
  const { status, webhookId, eventId, eventType, tenant, since, until } = useRoute().query;
  const filters = { status, webhookId, eventId, eventType, tenant, since, until };
  const isFiltered = Object.values(filters).some(Boolean);
  const { isPortal } = useAbilities();
  const [live, setLive] = useState(true);
  const names = useWebhookNames();
  return (
    <>
      <PageHeader title="Deliveries">
        <Search />
        <button type="button" class="live" aria-pressed={live} onClick={() => setLive(!live)}>
          Live
        </button>
      </PageHeader>
      <div class="filters">
        <StatusFilter statuses={DELIVERY_STATUSES} />
        <SelectFilter name="webhookId" label="Webhook" options={names} />
        <TextFilter name="eventType" label="Event type" />
        {eventId && <TextFilter name="eventId" label="Event id" />}
        {!isPortal && <TextFilter name="tenant" label="Tenant" />}
        <TimeFilter name="since" label="From" />
        <TimeFilter name="until" label="Until" />
        {isFiltered && (
          <a class="button" href="#/deliveries">
            Clear
          </a>
        )}
      </div>
      <DeliveryTable
        filters={filters}
        everyMs={live ? LIVE_MS : undefined}
        webhookNames={names}
        empty={
          isFiltered ? (
            <NoMatch eventId={eventId} />
          ) : (
            <Empty title="No deliveries yet">
              Each event makes one for every webhook that subscribes to it.
            </Empty>
          )
        }
      />
    </>
  );
}
