import { randomInt, randomUUID } from 'node:crypto';
import { readdir, rename, rm, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SetupError } from '../core/errors.js';
import { ignoring, keepSecret, makePrivateFolder, unusableFolder } from './files.js';
import { identify, isRunning, readProcessRecord } from './process-identity.js';

const INSTANCE_FILE = 'instance.json';
const LOCK_TRIES = 5;

export interface Instance {
  apiUrl: string;
  adminKey: string;
}

export interface DataFolder {
  path: string;
  /** Returns the named secret, generating and storing it on first use. */
  keep(name: string, generate: () => string): Promise<string>;
  /** Tells command-line clients where this instance listens. */
  announce(instance: Instance): Promise<void>;
  close(): Promise<void>;
}

export async function openDataFolder(location: string): Promise<DataFolder> {
  const path = resolve(location);
  const claim = await prepareAndLock(path).catch((error) => {
    throw error instanceof SetupError ? error : unusableFolder(path, error);
  });
  const instanceFile = join(path, INSTANCE_FILE);
  let closing: Promise<void> | undefined;
  return {
    path,
    keep: (name, generate) => keepSecret(path, name, generate),
    announce: (instance) => writeOwnRecord(instanceFile, instance),
    close: () => (closing ??= rm(instanceFile, { force: true }).then(() => rm(claim, { force: true }))),
  };
}

/** What the instance that uses this folder announced, if it is still running. */
export function readInstance(path: string): Instance | undefined {
  const record = readProcessRecord<Instance>(join(path, INSTANCE_FILE));
  return record && isRunning(record) ? { apiUrl: record.apiUrl, adminKey: record.adminKey } : undefined;
}

async function writeOwnRecord(file: string, details?: Instance): Promise<void> {
  await writeFile(`${file}.draft`, JSON.stringify({ ...details, ...identify(process.pid) }), { mode: 0o600 });
  await rename(`${file}.draft`, file);
}

/**
 * Each contender files a claim and then looks for others, so two can never both win, even over a
 * stale lock. Two that see each other both step back, and try again at different times.
 */
async function prepareAndLock(path: string): Promise<string> {
  const claims = join(path, 'lock');
  await makePrivateFolder(claims);
  await writeFile(join(path, '.gitignore'), '*\n', { flag: 'wx' }).catch(ignoring('EEXIST'));
  const claim = join(claims, `${randomUUID()}.json`);
  for (let tries = 1; ; tries++) {
    await writeOwnRecord(claim);
    const rival = await findRival(claims, claim);
    if (rival === undefined) return claim;
    await rm(claim);
    if (tries === LOCK_TRIES) {
      throw new SetupError(
        `The data folder ${path} is in use by Hookwright process ${rival}. Stop it, or choose another folder.`,
      );
    }
    await sleep(randomInt(10, 120));
  }
}

async function findRival(claims: string, ownClaim: string): Promise<number | undefined> {
  for (const name of await readdir(claims)) {
    const file = join(claims, name);
    const holder = file !== ownClaim && name.endsWith('.json') && readProcessRecord(file);
    if (!holder) continue;
    if (isRunning(holder)) return holder.pid;
    await rm(file, { force: true });
  }
  return undefined;
}
