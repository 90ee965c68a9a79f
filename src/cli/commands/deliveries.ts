import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { type Attempt, type Delivery, type DeliveryQuery, HookwrightError } from '../../client/index.js';
import { DELIVERY_STATUSES } from '../../core/delivery.js';
import { messageOf } from '../../core/errors.js';
import { examples, moment, statusOption } from '../arguments.js';
import { type ApiOptions, apiCommand, connect } from '../connection.js';
import { DeliveryFeed } from '../delivery-feed.js';
import { EXIT, exitCodeOf } from '../failure.js';
import { interruption } from '../interruption.js';
import { type ListOptions, printListing, withListOptions } from '../listing.js';
import { reportAttempt, resultOf } from '../outcome.js';
import {
  type Columns,
  clipped,
  print,
  printableLines,
  printFields,
  printJson,
  printTable,
  remark,
  shortTime,
} from '../output.js';

interface Filters extends ApiOptions, Pick<DeliveryQuery, 'status' | 'tenant' | 'since' | 'until'> {
  webhook?: string;
  event?: string;
  type?: string;
  attempt?: string;
}

const TAIL_STARTS_WITH = 10;
const TAIL_POLL_MS = 1000;

const COLUMNS: Columns<Delivery> = {
  ID: ({ id }) => id,
  CREATED: ({ createdAt }) => shortTime(createdAt),
  STATUS: ({ status }) => status,
  TRIES: ({ attemptCount }) => attemptCount,
  TYPE: ({ eventType }) => eventType,
  WEBHOOK: ({ webhookId }) => webhookId,
  ERROR: ({ lastError }) => clipped(lastError),
};

const ATTEMPT_COLUMNS: Columns<Attempt> = {
  '#': ({ number }) => number,
  TRIGGER: ({ trigger }) => trigger,
  STARTED: ({ startedAt }) => shortTime(startedAt),
  TOOK: ({ durationMs }) => `${durationMs} ms`,
  RESULT: resultOf,
  RESPONSE: ({ responseBody }) => clipped(responseBody),
};

const withFilters = (command: Command) =>
  command
    .addOption(statusOption(DELIVERY_STATUSES))
    .option('--webhook <id>', 'to one webhook')
    .option('--event <id>', 'of one event')
    .option('--type <type>', 'of one event type')
    .option('--tenant <tenant>', 'of one tenant');

function queryOf({ webhook, event, type, attempt, status, tenant, since, until }: Filters): DeliveryQuery {
  return {
    webhookId: webhook,
    eventId: event,
    eventType: type,
    attemptId: attempt,
    status,
    tenant,
    since,
    until,
  };
}

export function addDeliveryCommands(program: Command): void {
  const deliveries = program
    .command('deliveries')
    .description('see what arrived, why not, and send it again');
  examples(deliveries, 'hookwright deliveries list --status failed', 'hookwright deliveries tail');
  const command = (usage: string, description: string, example: string) =>
    apiCommand(deliveries, usage, description, `hookwright deliveries ${example}`);

  withListOptions(withFilters(command('list', 'list deliveries', 'list --status failed --since 24h')))
    .option('--attempt <id>', 'the one that had this attempt')
    .option('--since <time>', 'a time, a day, or an age such as 2h', moment)
    .option('--until <time>', 'the same, exclusive', moment)
    .action((options: ListOptions & Filters) => {
      const client = connect(options);
      return printListing(
        (page) => client.listDeliveries({ ...queryOf(options), ...page }),
        COLUMNS,
        options,
      );
    });

  command('show <id>', 'show a delivery and its attempts', 'show 0b9e… --body')
    .option('--body', 'also the body that is sent, before any encryption')
    .action(show);

  withFilters(command('tail', 'print deliveries as they appear and change', 'tail --tenant acme')).action(
    tail,
  );

  command('resend <ids...>', 'send deliveries again under the same ids', 'resend 0b9e… --wait')
    .option('--wait', 'wait for each attempt, and exit with 1 if one fails')
    .action((ids: string[], options: ApiOptions & { wait?: boolean }) => {
      const client = connect(options);
      return forEachId(ids, async (id) => {
        const delivery = await client.resendDelivery(id);
        if (options.wait) await reportAttempt(client, delivery, options.json);
        else printStatus(delivery, options);
      });
    });

  command('cancel <ids...>', 'stop further attempts', 'cancel 0b9e…').action(
    (ids: string[], options: ApiOptions) => {
      const client = connect(options);
      return forEachId(ids, async (id) => printStatus(await client.cancelDelivery(id), options));
    },
  );
}

const printStatus = (delivery: Delivery, { json }: ApiOptions) =>
  json ? printJson(delivery) : print(`${delivery.id} ${delivery.status}`);

/** One id that is refused does not hold up the others. */
async function forEachId(ids: string[], work: (id: string) => Promise<void>): Promise<void> {
  for (const id of ids) {
    try {
      await work(id);
    } catch (error) {
      if (!(error instanceof HookwrightError) || exitCodeOf(error) !== EXIT.failed) throw error;
      remark(`${id}: ${error.message}`);
      process.exitCode = EXIT.failed;
    }
  }
}

async function show(id: string, options: ApiOptions & { body?: boolean }): Promise<void> {
  const client = connect(options);
  const delivery = await client.getDelivery(id);
  const body = options.body ? (await client.getDeliveryRequest(id)).body : undefined;
  if (options.json) return printJson({ ...delivery, body });
  printFields({
    ID: delivery.id,
    Status: delivery.status,
    'Next attempt': shortTime(delivery.nextAttemptAt),
    Event: `${delivery.eventId} (${delivery.eventType})`,
    Webhook: delivery.webhookId,
    Tenant: delivery.tenant,
    Created: shortTime(delivery.createdAt),
    Workflow: delivery.workflowUrl,
  });
  print('');
  if (delivery.attempts.length === 0) print('No attempt has been made.');
  else printTable(delivery.attempts, ATTEMPT_COLUMNS);
  if (body !== undefined) console.log(`\n${printableLines(body)}`);
}

async function tail({ status, ...options }: Filters): Promise<void> {
  // The status is matched here, so that a delivery is already being followed when it comes to have it.
  const feed = new DeliveryFeed(connect(options), queryOf(options));
  let changes = await feed.start(TAIL_STARTS_WITH);
  const signal = interruption();
  remark('Following deliveries. Ctrl-C stops it.');
  while (!signal.aborted) {
    for (const delivery of changes.filter((each) => each.status === (status ?? each.status))) {
      if (options.json) printJson(delivery);
      else print(tailLine(delivery));
    }
    await sleep(TAIL_POLL_MS, undefined, { signal }).catch(() => {});
    if (signal.aborted) return;
    changes = await feed.changes().catch((error) => {
      if (exitCodeOf(error) !== EXIT.unavailable) throw error;
      remark(`${messageOf(error)} (still trying)`);
      return [];
    });
  }
}

function tailLine({
  id,
  createdAt,
  status,
  attemptCount,
  eventType,
  webhookId,
  lastError,
}: Delivery): string {
  const cells = [
    id,
    shortTime(createdAt),
    status.padEnd(9),
    attemptCount,
    eventType,
    webhookId,
    lastError ?? '',
  ];
  return cells.join('  ').trimEnd();
}
