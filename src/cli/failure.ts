import { BadArgument, HookwrightError } from '../client/error.js';
import { SetupError } from '../core/errors.js';
import { printable, printableLines } from './output.js';

export const EXIT = { failed: 1, usage: 2, unavailable: 3, denied: 4, interrupted: 130 } as const;

/** Ends a command with a message and no stack. */
export class Failure extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.failed,
  ) {
    super(message);
  }
}

export function exitCodeOf(error: unknown): number {
  if (error instanceof Failure) return error.exitCode;
  if (error instanceof BadArgument) return EXIT.usage;
  if (!(error instanceof HookwrightError)) return EXIT.failed;
  const { code, status = 500 } = error;
  if (code === 'unexpected_answer' || status >= 500) return EXIT.unavailable;
  return status === 401 || status === 403 ? EXIT.denied : EXIT.failed;
}

export function reasonOf({ message, errors }: HookwrightError): string {
  if (errors.length === 0) return message;
  return errors.map((error) => (error.path ? `${error.path}: ${error.message}` : error.message)).join('; ');
}

export function reportFailure(error: unknown): void {
  if (error instanceof HookwrightError) console.error(printable(reasonOf(error)));
  else if (error instanceof Failure || error instanceof SetupError || error instanceof BadArgument)
    console.error(printableLines(error.message));
  else console.error(error);
  process.exitCode = exitCodeOf(error);
}
