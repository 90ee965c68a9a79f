import { type Catalog, eventType } from './catalog.js';

export const primeiropay: Catalog = {
  description: 'PrimeiroPay: payments, registrations, risk checks and schedules',
  eventTypes: [
    eventType(
      'PAYMENT',
      'A payment was made or changed state, as when a Boleto or Oxxo voucher is paid or a chargeback arrives.',
      '{"id":"8a0000000000000000000000000e0001","paymentType":"DB","paymentBrand":"OXXO","amount":"350.00","currency":"MXN","customer":{"email":"customer@example.com"}}',
    ),
    eventType(
      'REGISTRATION',
      'Stored payment details changed. Publish it with attributes.action set to CREATED, UPDATED or DELETED.',
      '{"id":"8a0000000000000000000000000e0002","paymentBrand":"VISA","card":{"last4Digits":"0000","holder":"Example Cardholder"}}',
    ),
    eventType(
      'RISK',
      'A risk check gave its result.',
      '{"id":"8a0000000000000000000000000e0003","referencedId":"8a0000000000000000000000000e0001","risk":{"score":"12"}}',
    ),
    eventType(
      'SCHEDULE',
      'A payment schedule was made or changed.',
      '{"id":"8a0000000000000000000000000e0004","registrationId":"8a0000000000000000000000000e0002","amount":"29.90","currency":"BRL"}',
    ),
  ],
};
