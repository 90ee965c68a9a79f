import { type Command, Option } from 'commander';
import type { Listing } from '../client/index.js';
import { wholeNumber } from './arguments.js';
import type { ApiOptions } from './connection.js';
import { type Columns, printJson, printTable, remark } from './output.js';

export interface ListOptions extends ApiOptions {
  limit: number;
  all?: boolean;
}

const LARGEST_PAGE = 250;

export const withListOptions = (command: Command) =>
  command
    .option('--limit <count>', 'the most to show, newest first', wholeNumber(1), 50)
    .addOption(new Option('--all', 'show every one').conflicts('limit'));

export async function printListing<Item>(
  read: (page: { limit: number }) => Listing<Item>,
  columns: Columns<Item>,
  { limit, all, json }: ListOptions,
): Promise<void> {
  const most = all ? Infinity : limit;
  const items: Item[] = [];
  for await (const item of read({ limit: Math.min(most + 1, LARGEST_PAGE) })) {
    if (items.push(item) > most) break;
  }
  const shown = items.slice(0, most);
  if (json) printJson(shown);
  else if (shown.length === 0) remark('There are none.');
  else printTable(shown, columns);
  if (items.length > most) remark('There are more. Raise --limit, or add --all.');
}
