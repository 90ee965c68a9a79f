import { type Command, InvalidArgumentError, Option } from 'commander';
import type { ProfileChange } from '../../client/index.js';
import { isUrl } from '../../core/urls.js';
import { examples, header, positiveNumber, wholeNumber } from '../arguments.js';
import { type ApiOptions, apiCommand, connect } from '../connection.js';
import { readJsonObject, requirePipedInput } from '../input.js';
import { print, printJson, printPrettyJson, remark } from '../output.js';
import { addSnippetCommand } from './snippet.js';

export function addProfileCommands(program: Command): void {
  const profiles = program
    .command('profiles')
    .description('work out a sender’s format from its requests, check it and save it');

  examples(
    profiles.command('capture <folder>'),
    'hookwright profiles capture captures --port 9000 --count 4 --fail 1',
  )
    .description('listen for your present sender, and save each request in a file')
    .option('--host <host>', 'the address to listen on', '127.0.0.1')
    .option('--port <port>', 'the port to listen on (default: a free one)', wholeNumber(0, 65_535))
    .option('--count <count>', 'exit after saving this many', wholeNumber(1))
    .option('--fail <count>', 'answer the first few with 500, in order to capture retries', wholeNumber(0))
    .action(async (folder, options) =>
      (await import('../profiles/capture.js')).captureRequests(folder, options),
    );

  readingCaptures(
    profiles.command('infer').description('print the profile that reproduces captured requests'),
    'hookwright profiles infer captures/*.http --secret … > legacy.json',
    'hookwright profiles infer request.http --secret-file secret.txt --url https://shop.example/hooks',
  )
    .addOption(new Option('--unsigned', 'the sender signs nothing, so there is no secret'))
    .option('--whole-body', 'take all of the body as the event’s data, with no envelope')
    .option(
      '--signed <text>',
      'fixed text that is signed but not sent; can be repeated',
      (text, before: string[] = []) => [...before, text],
    )
    .option('--effort <factor>', 'search this many times as long (default: 1)', positiveNumber)
    .action(async (files, options) => (await import('../profiles/infer.js')).inferProfile(files, options));

  readingCaptures(
    profiles.command('compare').description('show how what a profile sends differs from captured requests'),
    'hookwright profiles compare captures/*.http --profile legacy.json --secret …',
    'hookwright profiles compare request.http --profile stripe --secret … --event event.json',
  )
    .requiredOption('--profile <profile>', 'a built-in name, or a .json file')
    .option('--event <file>', 'the event as you would publish it (default: read from the request)')
    .option('-H, --header <header>', '"Name: value" from the webhook’s own headers; can be repeated', header)
    .option('--json', 'print JSON')
    .action(async (files, options) =>
      (await import('../profiles/compare.js')).compareCaptures(files, options),
    );

  apiCommand(
    profiles,
    'put <name> [file]',
    'save a custom profile from a file or standard input',
    'hookwright profiles put legacy legacy.json',
  ).action(put);

  apiCommand(
    profiles,
    'show <name>',
    'print a profile as JSON',
    'hookwright profiles show stripe > mine.json',
  ).action(async (name: string, options: ApiOptions) =>
    (options.json ? printJson : printPrettyJson)(await connect(options).getProfile(name)),
  );
  addSnippetCommand(profiles);
}

const readingCaptures = (command: Command, ...shown: string[]) =>
  examples(command, ...shown)
    .argument('[requests...]', 'files with the headers, an empty line and the body (default: standard input)')
    .addOption(new Option('--secret <secret>', 'the secret that they were signed with').env('WEBHOOK_SECRET'))
    .option('--secret-file <file>', 'a file that holds it')
    .option(
      '--url <url>',
      'where they were sent, as the sender has it (default: from their headers)',
      webUrl,
    );

function webUrl(text: string): string {
  if (/^https?:\/\/\S+$/i.test(text) && isUrl(text)) return text;
  throw new InvalidArgumentError('It must be a whole URL, such as https://shop.example/hooks.');
}

async function put(name: string, file: string | undefined, options: ApiOptions): Promise<void> {
  const definition = await readJsonObject(file ?? requirePipedInput());
  const saved = await connect(options).putProfile(name, definition as ProfileChange);
  if (options.json) return printJson(saved);
  print(`Saved the profile ${name}.`);
  const { profileWarnings } = await import('../../profiles/warnings.js');
  for (const { path, message } of profileWarnings(saved)) remark(`Warning: ${path} ${message}`);
}
