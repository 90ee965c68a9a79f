import { createReadStream } from 'node:fs';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { codeOf, messageOf } from '../core/errors.js';
import { EXIT, Failure } from './failure.js';

const STANDARD_INPUT = '-';

const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

export const nameOf = (file: string) => (file === STANDARD_INPUT ? 'standard input' : file);

export const openInput = (file: string): Readable =>
  file === STANDARD_INPUT ? process.stdin : createReadStream(file);

/** So that a command with no file does not sit waiting on a keyboard. */
export function requirePipedInput(): typeof STANDARD_INPUT {
  if (process.stdin.isTTY) throw new Failure('Name a file, or pipe one in. --help has examples.', EXIT.usage);
  return STANDARD_INPUT;
}

export const unreadable = (file: string, error: unknown) =>
  new Failure(`Cannot read ${nameOf(file)}: ${FILE_FAULTS[codeOf(error) ?? ''] ?? messageOf(error)}.`);

export function readBytes(file: string): Promise<Buffer> {
  return buffer(openInput(file)).catch((error) => {
    throw unreadable(file, error);
  });
}

export async function readText(file: string, bytes: Buffer): Promise<string> {
  const { decodeText } = await import('../core/decode-text.js');
  try {
    return decodeText(bytes);
  } catch {
    throw unreadable(file, 'it is not valid UTF-8 or UTF-16');
  }
}

export async function readJsonObject(file: string): Promise<object> {
  const text = await readText(file, await readBytes(file));
  if (!text.trimStart().startsWith('{')) throw unreadable(file, 'it must hold a JSON object');
  try {
    return JSON.parse(text);
  } catch (error) {
    throw unreadable(file, error);
  }
}
