import type { Command } from 'commander';
import type { Rotation, Webhook, WebhookQuery } from '../../client/index.js';
import { WEBHOOK_STATUSES } from '../../core/webhook.js';
import { examples, statusOption } from '../arguments.js';
import { type ApiOptions, apiCommand, connect } from '../connection.js';
import { EXIT, Failure } from '../failure.js';
import { type ListOptions, printListing, withListOptions } from '../listing.js';
import { reportAttempt } from '../outcome.js';
import { type Columns, clipped, print, printFields, printJson, remark, shortTime } from '../output.js';
import { type WebhookOptions, webhookFields, withWebhookOptions } from '../webhook-options.js';

const COLUMNS: Columns<Webhook> = {
  ID: ({ id }) => id,
  STATUS: ({ status }) => status,
  TENANT: ({ tenant }) => tenant,
  PROFILE: ({ profile }) => profile,
  EVENTS: ({ events }) => clipped(events.join(','), 30),
  LAST: ({ lastDeliveryStatus }) => lastDeliveryStatus,
  URL: ({ url }) => clipped(url, 80),
};

export function addWebhookCommands(program: Command): void {
  const webhooks = program.command('webhooks').description('add, change, test and remove webhooks');
  examples(webhooks, 'hookwright webhooks create https://shop.example/hooks', 'hookwright webhooks list');
  const command = (usage: string, description: string, example = usage.replace('<id>', 'wh_…')) =>
    apiCommand(webhooks, usage, description, `hookwright webhooks ${example}`);

  withListOptions(command('list', 'list webhooks', 'list --status failed'))
    .option('--tenant <tenant>', 'of one tenant')
    .option('--profile <name>', 'with one profile')
    .addOption(statusOption(WEBHOOK_STATUSES))
    .action((options: ListOptions & WebhookQuery) => {
      const { tenant, profile, status } = options;
      const client = connect(options);
      return printListing(
        (page) => client.listWebhooks({ tenant, profile, status, ...page }),
        COLUMNS,
        options,
      );
    });

  withWebhookOptions(
    command(
      'create <url>',
      'add a webhook and show its secret',
      'create https://shop.example/hooks --profile maxpay',
    ),
  )
    .option('--tenant <tenant>', 'whose events it gets')
    .action(async (url: string, options: ApiOptions & WebhookOptions & { tenant?: string }) => {
      const fields = await webhookFields(options, { tenant: options.tenant });
      printWebhook(await connect(options).createWebhook({ ...fields, url }), options);
    });

  withWebhookOptions(command('update <id>', 'change a webhook', 'update wh_… --to https://shop.example/v2'))
    .option('--to <url>', 'its new URL')
    .action(async (id: string, options: ApiOptions & WebhookOptions & { to?: string }) => {
      const change = await webhookFields(options, { url: options.to });
      if (Object.keys(change).length === 0)
        throw new Failure('Say what to change. --help lists it.', EXIT.usage);
      printWebhook(await connect(options).changeWebhook(id, change), options);
    });

  for (const [usage, description, method] of [
    ['show <id>', 'show a webhook', 'getWebhook'],
    ['pause <id>', 'hold its deliveries', 'pauseWebhook'],
    ['activate <id>', 'activate it and send what was held', 'activateWebhook'],
  ] as const) {
    command(usage, description).action(async (id: string, options: ApiOptions) =>
      printWebhook(await connect(options)[method](id), options),
    );
  }

  command('rotate <id>', 'give it a new secret', 'rotate wh_… --overlap 1h')
    .option('--secret <secret>', 'instead of a generated one')
    .option('--overlap <duration>', 'how long the old secret stays in use')
    .action(async (id: string, { secret, overlap, ...options }: ApiOptions & Rotation) =>
      printWebhook(await connect(options).rotateSecret(id, { secret, overlap }), options),
    );

  command('test <id>', 'send it webhook.test and wait for the answer').action(
    async (id: string, options: ApiOptions) => {
      const client = connect(options);
      await reportAttempt(client, await client.testWebhook(id), options.json);
    },
  );

  command('delete <id>', 'delete it, cancelling what waits and keeping the history').action(
    async (id: string, options: ApiOptions) => {
      await connect(options).deleteWebhook(id);
      if (options.json) printJson({ id, deleted: true });
      else print(`Deleted ${id}.`);
    },
  );
}

function printWebhook(webhook: Webhook & { secret?: string }, { json }: ApiOptions): void {
  if (json) {
    printJson(webhook);
    return;
  }
  const { retry, filter } = webhook;
  printFields({
    ID: webhook.id,
    URL: webhook.url,
    Description: webhook.description,
    Status: [webhook.status, webhook.statusReason].filter(Boolean).join(': '),
    Tenant: webhook.includeDescendants ? `${webhook.tenant}, and its descendants` : webhook.tenant,
    Events: webhook.events.join(', '),
    Filter: filter && JSON.stringify(filter),
    Profile: webhook.profile,
    Wrapper: webhook.wrapper,
    Fields: webhook.fields === 'ALL' ? null : webhook.fields,
    Redact: webhook.redact.join(', '),
    Timeout: webhook.timeout,
    Retries: retry && (retry.maxRetries ?? (retry.delays?.join(', ') || 'none')),
    Concurrency: webhook.maxConcurrency,
    'Rate limit': webhook.rateLimit && `${webhook.rateLimit} a second`,
    Headers: Object.keys(webhook.headers).join(', '),
    Auth: webhook.auth?.type,
    'Digest to': webhook.digestEmails.join(', '),
    Secret: webhook.secret ?? webhook.secretMaskedTail,
    'Old secret until': shortTime(webhook.previousSecretExpiresAt),
    'Public key': webhook.publicKey,
    'Last delivery': webhook.lastDeliveryStatus,
    Created: shortTime(webhook.createdAt),
  });
  if (webhook.secret) remark('Keep the secret: it is never shown again.');
}
