import type { StoredEvent } from '../core/event.js';
import { matchesFilter } from '../core/filter.js';
import { newUuid } from '../core/ids.js';
import { matchesType } from '../core/matching.js';
import type { Subscriber } from '../core/webhook.js';
import type { NewDelivery } from '../store/queue/accept.js';

export interface RoutedDelivery extends NewDelivery {
  webhook: Subscriber;
}

/** A delivery for each subscriber that wants the event. `parsed` is its data, which is only read. */
export function route(event: StoredEvent, parsed: unknown, subscribers: Subscriber[]): RoutedDelivery[] {
  return subscribers
    .filter(
      ({ events, filter }) => matchesType(events, event.type) && (!filter || matchesFilter(filter, parsed)),
    )
    .map((webhook) => ({ id: newUuid(), event, webhook, trigger: 'initial', createdAt: event.createdAt }));
}
