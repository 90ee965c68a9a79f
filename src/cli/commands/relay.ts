import type { Command } from 'commander';
import { examples } from '../arguments.js';
import { type ApiOptions, addressOf, withAddressOptions } from '../connection.js';
import { runUntilStopped } from '../run-until-stopped.js';

export function addRelayCommand(program: Command): void {
  const command = program
    .command('relay')
    .description('publish the rows that a service commits to the outbox table in HOOKWRIGHT_OUTBOX_URL')
    .option('--print-schema', 'print the SQL that creates the outbox, and do nothing else');
  examples(
    withAddressOptions(command),
    'hookwright relay --print-schema > outbox.sql',
    'HOOKWRIGHT_OUTBOX_URL=postgres://relay:password@localhost/shop hookwright relay',
  ).action(relay);
}

async function relay(options: ApiOptions & { printSchema?: boolean }): Promise<void> {
  if (options.printSchema) {
    process.stdout.write((await import('../../relay/schema.js')).OUTBOX_SCHEMA);
    return;
  }
  const [{ startRelay }, { createLogger }, { readRelaySettings }] = await Promise.all([
    import('../../relay/relay.js'),
    import('../../app/logger.js'),
    import('../../app/settings.js'),
  ]);
  const settings = readRelaySettings(process.env);
  const api = addressOf(options);
  const log = createLogger(settings.HOOKWRIGHT_LOG_LEVEL, process.stdout.isTTY ? 'readable' : 'json');
  await runUntilStopped(
    async () => {
      const running = await startRelay({ settings, api, log });
      log.info({ url: running.url }, 'The relay is running');
      return running;
    },
    (line) => log.info(line),
    'requests',
  );
}
