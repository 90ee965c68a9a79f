import type { Command } from 'commander';
import { Hookwright } from '../client/index.js';
import { readInstance } from '../embedded/data-folder.js';
import { examples } from './arguments.js';
import { EXIT, Failure } from './failure.js';

export interface ApiOptions {
  url?: string;
  key?: string;
  json?: boolean;
}

export const withAddressOptions = (command: Command) =>
  command
    .option('--url <url>', 'the API (default: HOOKWRIGHT_URL, or a running "hookwright dev")')
    .option('--key <key>', 'an API key (default: HOOKWRIGHT_API_KEY, or that of "hookwright dev")');

/** A subcommand that talks to the API. */
export function apiCommand(parent: Command, usage: string, description: string, ...shown: string[]): Command {
  const command = parent.command(usage).description(description).optionsGroup('Common options:');
  withAddressOptions(command).option('--json', 'print JSON').optionsGroup('Options:');
  return examples(command, ...shown);
}

const setting = (name: string) => process.env[name]?.trim() || undefined;

export const connect = (options: ApiOptions) => new Hookwright(addressOf(options));

export function addressOf(options: ApiOptions): { url: string; key: string } {
  const folder = setting('HOOKWRIGHT_DATA_DIR') ?? '.hookwright';
  const dev = readInstance(folder);
  const url = options.url ?? setting('HOOKWRIGHT_URL') ?? dev?.apiUrl;
  if (url === undefined) {
    throw new Failure(
      `No "hookwright dev" is running on the data folder ${folder}.\n` +
        'Start one, or give --url and --key, or set HOOKWRIGHT_URL and HOOKWRIGHT_API_KEY.',
      EXIT.unavailable,
    );
  }
  // The local admin key is never sent to any other address.
  const devKey = dev?.apiUrl === url.replace(/\/+$/, '') ? dev.adminKey : undefined;
  const key = options.key ?? setting('HOOKWRIGHT_API_KEY') ?? devKey;
  if (key === undefined) throw new Failure('Give --key, or set HOOKWRIGHT_API_KEY.', EXIT.usage);
  return { url, key };
}
