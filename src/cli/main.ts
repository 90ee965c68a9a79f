#!/usr/bin/env node
import { Command } from 'commander';
import { codeOf } from '../core/errors.js';
import { VERSION } from '../core/version.js';
import { examples } from './arguments.js';
import { addAuditCommand } from './commands/audit.js';
import { addDeliveryCommands } from './commands/deliveries.js';
import { addDemoCommand } from './commands/demo.js';
import { addEraseCommands } from './commands/erase.js';
import { addEventCommands } from './commands/events.js';
import { addListenCommand } from './commands/listen.js';
import { addProfileCommands } from './commands/profiles.js';
import { addPublishCommand } from './commands/publish.js';
import { addRecoverCommand } from './commands/recover.js';
import { addRelayCommand } from './commands/relay.js';
import { addServerCommands } from './commands/servers.js';
import { addVerifyCommand } from './commands/verify.js';
import { addWebhookCommands } from './commands/webhooks.js';
import { EXIT, reportFailure } from './failure.js';

const program = new Command('hookwright')
  .description('A durable outbound webhook engine that speaks each subscriber’s dialect.')
  .version(VERSION)
  .showHelpAfterError('Add --help to see what it takes.')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : EXIT.usage));

addServerCommands(program);
addDemoCommand(program);
addPublishCommand(program);
addRelayCommand(program);
addListenCommand(program);
addWebhookCommands(program);
addEventCommands(program);
addDeliveryCommands(program);
addRecoverCommand(program);
addEraseCommands(program);
addAuditCommand(program);
addVerifyCommand(program);
addProfileCommands(program);
examples(program, 'hookwright dev', 'hookwright listen', 'hookwright publish examples/events/standard.json');
program.addHelpText(
  'after',
  '\nExit codes: 0 done, 1 refused or failed, 2 wrong usage, 3 no server, 4 key refused.',
);

// A reader that has left, as `head` does, or a closed terminal, is no reason to stop half way.
for (const stream of [process.stdout, process.stderr]) {
  stream.on('error', (error) => {
    if (codeOf(error) !== 'EPIPE' && codeOf(error) !== 'EIO') process.exitCode = EXIT.failed;
  });
}

try {
  await program.parseAsync();
} catch (error) {
  reportFailure(error);
  // A start that failed may have left something that keeps the process alive.
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}
