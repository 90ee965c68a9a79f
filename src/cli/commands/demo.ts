import type { Command } from 'commander';
import { examples } from '../arguments.js';

export function addDemoCommand(program: Command): void {
  const command = program
    .command('demo')
    .description('on a temporary engine, deliver through every profile, retry, fail and resend')
    .action(async () => (await import('../demo/run-demo.js')).runDemo());
  examples(command, 'hookwright demo');
}
