import { type Command, Option } from 'commander';
import type { VerifyInput } from '../../client/verify.js';
import { examples, header, milliseconds, moment } from '../arguments.js';
import { EXIT, Failure } from '../failure.js';
import { readJsonObject, requirePipedInput } from '../input.js';
import { print, printableLines, printJson, remark } from '../output.js';

interface Options {
  secret: string;
  profile: string;
  body?: string;
  header?: Record<string, string>;
  at?: Date;
  tolerance?: number;
  json?: boolean;
}

export function addVerifyCommand(program: Command): void {
  const command = program
    .command('verify')
    .description('check a captured request against a secret, and say why it does not match')
    .argument('[request]', 'a file with the headers, an empty line and the body (default: standard input)')
    .addOption(
      new Option('--secret <secret>', 'the webhook’s secret').env('WEBHOOK_SECRET').makeOptionMandatory(),
    )
    .option(
      '--profile <profile>',
      'a built-in name, or a .json file from GET /v1/profiles/{name}',
      'standard',
    )
    .option('--body <file>', 'the body alone, instead of a whole request')
    .option('-H, --header <header>', '"Name: value"; can be repeated', header)
    .option('--at <time>', 'when the request arrived (default: now)', moment)
    .option('--tolerance <duration>', 'how far off its timestamp may be (default: 5m)', milliseconds)
    .option('--json', 'print JSON')
    .action(verifyCapture);
  examples(
    command,
    'hookwright verify request.http --secret whsec_…',
    'hookwright verify --profile paag --secret … --body body.json -H "x-paag-webhook-signature: …"',
  );
}

async function inputOf(file: string | undefined, options: Options): Promise<VerifyInput> {
  if (file && options.body) throw new Failure('Give a whole request or --body, not both.', EXIT.usage);
  const { readCapturedBytes, readCapturedRequest } = await import('../captured-request.js');
  const { headers, body } = options.body
    ? { headers: {}, body: await readCapturedBytes(options.body) }
    : await readCapturedRequest(file ?? requirePipedInput());
  const { secret, profile, at, tolerance } = options;
  return {
    profile: /\.json$/i.test(profile) ? ((await readJsonObject(profile)) as VerifyInput['profile']) : profile,
    secret,
    headers: { ...headers, ...options.header },
    body,
    now: at,
    tolerance: tolerance === undefined ? undefined : tolerance / 1000,
  };
}

async function verifyCapture(file: string | undefined, options: Options): Promise<void> {
  const { diagnose, VerificationError, verify } = await import('../../client/verify.js');
  const input = await inputOf(file, options);
  try {
    const payload = verify(input);
    if (options.json) printJson({ verified: true, payload });
    else console.log(`Verified.\n${printableLines(payload)}`);
  } catch (error) {
    if (!(error instanceof VerificationError)) throw error;
    if (error.code === 'unknown_profile') throw new Failure(error.message, EXIT.usage);
    const reason = diagnose(input);
    process.exitCode = EXIT.failed;
    if (options.json) return printJson({ verified: false, code: error.code, reason });
    print(`Not verified. ${reason}`);
    if (error.code === 'stale_timestamp') remark('For a request captured earlier, say when with --at.');
  }
}
