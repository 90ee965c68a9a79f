import { useState } from 'preact/hooks';
import { asApiError, get } from '../../lib/api.js';
import { navigate, path, withQuery } from '../../lib/router.js';
import type { Delivery, Page } from '../../lib/types.js';
import { announce } from '../../ui/actions.js';

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;

async function firstDelivery(filter: string, value: string): Promise<Delivery | undefined> {
  return (await get<Page<Delivery>>(withQuery('/deliveries', { [filter]: value, limit: '1' }))).data[0];
}

/** Publishers choose their own event ids, so the shape of an id does not tell what it belongs to. */
async function placeOf(id: string): Promise<string> {
  if (UUID.test(id)) {
    const delivery = await get<Delivery>(path`/deliveries/${id}`).catch(() => firstDelivery('attemptId', id));
    if (delivery) return path`#/deliveries/${delivery.id}`;
  }
  for (const filter of ['eventId', 'webhookId', 'tenant', 'eventType']) {
    if (await firstDelivery(filter, id)) return withQuery('#/deliveries', { [filter]: id });
  }
  return withQuery('#/deliveries', { eventId: id });
}

export function Search() {
  const [text, setText] = useState('');
  function search(event: Event) {
    event.preventDefault();
    placeOf(text.trim()).then(navigate, (error) => announce(asApiError(error).message, true));
  }
  return (
    <form class="search" onSubmit={search}>
      <input
        type="search"
        aria-label="Search by id"
        placeholder="Search by any id"
        maxLength={200}
        spellcheck={false}
        value={text}
        onInput={(event) => setText(event.currentTarget.value)}
      />
      <button type="submit">Find</button>
    </form>
  );
}
