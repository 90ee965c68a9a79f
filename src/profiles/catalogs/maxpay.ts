import { type Catalog, eventType, having } from './catalog.js';

const OBJECT = { type: 'object' };
const ANY = {};
const COUNT = { type: 'integer', minimum: 0 };
const ERROR = having({ code: ANY, detail: ANY });
const BATCH = having({
  batchId: ANY,
  totalItems: COUNT,
  successCount: COUNT,
  failureCount: COUNT,
  reportUrl: ANY,
});

const BATCH_EXAMPLE =
  '{"batchId":318,"totalItems":120,"successCount":118,"failureCount":2,"reportUrl":"https://reports.example.com/batches/318"}';

/** Event types whose data holds one resource under its name, and perhaps extras beside it. */
function about(prefix: string, resource: string, members: string) {
  return (
    action: string,
    description: string,
    status: string,
    extras?: [schema: Record<string, object>, example: string],
  ) =>
    eventType(
      `${prefix}.${action}`,
      description,
      `{"${resource}":{${members},"status":"${status}"}${extras ? `,${extras[1]}` : ''}}`,
      having({ [resource]: OBJECT, ...extras?.[0] }),
    );
}

const account = about('receivable-account', 'receivableAccount', '"id":2041,"alias":"tienda.ejemplo"');
const receivable = about(
  'receivable',
  'receivable',
  '"id":88120,"receivableAccountId":2041,"amount":8300.50',
);
const settlement = about(
  'settlement',
  'settlement',
  '"id":6402,"receivableAccountId":2041,"amount":24900.00',
);

const CLIENT = '{"client":{"id":77,"name":"Tienda Ejemplo"}}';
const ASSOCIATE = '{"associate":{"id":903,"name":"Sucursal Ejemplo"}}';
const ROUTE = '{"routeSettlement":{"id":15,"receivableAccountId":2041}}';

const RECOMMENDED = new Set([
  'receivable-account.activated',
  'receivable-account.cvu-failed',
  'receivable-account.batch.completed',
  'receivable.settled',
  'receivable.batch.completed',
  'movement.created',
  'settlement.completed',
]);

export const maxpay: Catalog = {
  description: 'Max Pay: receivable accounts, receivables, movements and settlements',
  eventTypes: [
    account('created', 'A receivable account was opened.', 'PENDING'),
    account('activated', 'A receivable account can now take payments.', 'ACTIVE'),
    account('disabled', 'A receivable account no longer takes payments.', 'DISABLED'),
    account('owner-changed', 'A receivable account passed to another owner.', 'ACTIVE', [
      { previousOwner: ANY, newOwner: ANY },
      '"previousOwner":{"id":77},"newOwner":{"id":78}',
    ]),
    account('cvu-failed', 'No CVU could be issued for a receivable account.', 'PENDING', [
      { error: ERROR },
      '"error":{"code":"CVU_REJECTED","detail":"The tax id was not accepted."}',
    ]),
    eventType(
      'receivable-account.batch.completed',
      'A batch of receivable accounts was processed.',
      BATCH_EXAMPLE,
      BATCH,
    ),
    receivable('created', 'A receivable was issued.', 'PENDING'),
    receivable('updated', 'A receivable was changed.', 'PENDING'),
    receivable('paid', 'A receivable was paid.', 'PAID'),
    receivable('expired', 'A receivable passed its due date unpaid.', 'EXPIRED'),
    receivable(
      'settled',
      'A receivable was settled. Settling one account sends these in a burst.',
      'SETTLED',
      [{ settlementId: ANY }, '"settlementId":6402'],
    ),
    receivable('disabled', 'A receivable can no longer be paid.', 'DISABLED'),
    eventType('receivable.batch.completed', 'A batch of receivables was processed.', BATCH_EXAMPLE, BATCH),
    eventType(
      'movement.created',
      'Money entered or left an account. For a reversal, movement.operationType is ROLLBACK.',
      '{"movement":{"id":91007,"receivableAccountId":2041,"movementType":"CREDIT","operationType":"DEPOSIT","amount":8300.50}}',
      having({ movement: OBJECT }),
    ),
    settlement('scheduled', 'A settlement was given a date.', 'SCHEDULED'),
    settlement('completed', 'A settlement was paid out.', 'COMPLETED'),
    settlement('failed', 'A settlement could not be paid out.', 'FAILED', [
      { error: ERROR },
      '"error":{"code":"ACCOUNT_CLOSED","detail":"The destination account is closed."}',
    ]),
    eventType('client.created', 'A client was added.', CLIENT),
    eventType('client.updated', 'A client was changed.', CLIENT),
    eventType('associate.created', 'An associate was added.', ASSOCIATE),
    eventType('associate.updated', 'An associate was changed.', ASSOCIATE),
    eventType('associate.disabled', 'An associate was disabled.', ASSOCIATE),
    eventType('associate.activated', 'An associate was activated.', ASSOCIATE),
    eventType('route-settlement.created', 'A route settlement was added.', ROUTE),
    eventType('route-settlement.updated', 'A route settlement was changed.', ROUTE),
    eventType(
      'webhook.test',
      'Sent on request, to check that a webhook is reachable.',
      '{"message":"This is a test.","webhookId":"wh_example"}',
      having({ message: { type: 'string' }, webhookId: ANY }),
    ),
  ].map((entry) => ({ ...entry, recommended: RECOMMENDED.has(entry.type) })),
};
