import { type Catalog, eventType, having } from './catalog.js';

const transaction = (type: string, description: string) =>
  eventType(
    type,
    description,
    `{"transaction":{"id":"7b2d4c60-0000-4000-8000-00000000d001","merchant_transaction_id":"order-2207","events":[{"event_type":"${type}","success":true,"amount":"75.00"}]}}`,
    having({ transaction: { type: 'object' } }),
  );

export const paag: Catalog = {
  description: 'Paag: what happens to a transaction',
  eventTypes: [
    transaction('capture', 'The funds of a transaction were captured.'),
    transaction('transfer', 'A transfer was processed.'),
    transaction('refund', 'A transaction was refunded.'),
    transaction('void', 'A transaction was voided.'),
  ],
};
