import { randomUUID } from 'node:crypto';
import { access, constants, link, lstat, mkdir, open, readFile, rm, writeFile } from 'node:fs/promises';
import { homedir, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, SetupError } from '../core/errors.js';

/** A `catch` handler that lets the named system errors pass. */
export function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(codeOf(error) ?? '')) throw error;
  };
}

export function unusableFolder(path: string, cause: unknown): SetupError {
  return new SetupError(`Cannot use ${path} (${messageOf(cause)}). Choose a data folder you can write to.`);
}

export async function makePrivateFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true, mode: 0o700 }).catch((error) => {
    throw unusableFolder(path, error);
  });
}

export function secretFile(dataDir: string, name: string): string {
  return join(dataDir, 'secrets', name);
}

/** Returns the named secret, generating it on first use. It is whole and on disk before anyone sees it. */
export async function keepSecret(dataDir: string, name: string, generate: () => string): Promise<string> {
  const file = secretFile(dataDir, name);
  if (!(await lstat(file).catch(ignoring('ENOENT')))) await createDurably(file, generate());
  const secret = (await readFile(file, 'utf8')).trim();
  if (!secret) throw new SetupError(`${file} is empty. Restore it, or delete it to have a new one made.`);
  return secret;
}

async function createDurably(file: string, content: string): Promise<void> {
  await makePrivateFolder(dirname(file));
  const draft = `${file}.${randomUUID()}`;
  try {
    await writeFile(draft, content, { mode: 0o600 });
    await flush(draft);
    await link(draft, file).catch(ignoring('EEXIST'));
  } finally {
    await rm(draft, { force: true });
  }
  await flush(dirname(file));
}

async function flush(path: string): Promise<void> {
  const handle = await open(path, 'r');
  await handle.sync().finally(() => handle.close());
}

export function userCacheCandidates(): string[] {
  return [
    join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hookwright'),
    join(tmpdir(), `hookwright-${process.getuid?.()}`),
  ];
}

/** The first candidate that this user alone can write to, since programs are run from it. */
export async function cacheFolder(candidates = userCacheCandidates()): Promise<string> {
  for (const folder of candidates) {
    if (await makeOwnFolder(folder).catch(() => false)) return folder;
  }
  throw new SetupError(`No cache folder is usable. Make one of these yours alone: ${candidates.join(', ')}.`);
}

async function makeOwnFolder(folder: string): Promise<boolean> {
  await mkdir(folder, { recursive: true, mode: 0o755 });
  await access(folder, constants.W_OK);
  const entry = await lstat(folder);
  return entry.uid === process.getuid?.() && (entry.isSymbolicLink() || (entry.mode & 0o022) === 0);
}
