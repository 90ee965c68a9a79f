#!/usr/bin/env node
import { Command } from 'commander';
import { SetupError } from '../core/errors.js';
import { VERSION } from '../core/version.js';
import { addServerCommands } from './commands/servers.js';

const program = new Command('hookwright')
  .description('A durable outbound webhook engine that speaks each subscriber’s dialect.')
  .version(VERSION)
  .showHelpAfterError('Add --help to see what it takes.');

addServerCommands(program);

try {
  await program.parseAsync();
} catch (error) {
  console.error(error instanceof SetupError ? error.message : error);
  process.exit(1);
}
