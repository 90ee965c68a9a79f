import { spawnSync } from 'node:child_process';
import { lchown, open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { SetupError } from '../core/errors.js';

export interface Account {
  uid: number;
  gid: number;
}

interface FolderAccess extends Partial<Account> {
  /** The folder as the child process must name it. */
  path: string;
  descriptor?: number;
}

/** PostgreSQL refuses to run as root, so root runs it under another account. Other users need none. */
export function findAccount(): Account | undefined {
  if (process.getuid?.() !== 0) return undefined;
  for (const name of ['postgres', 'nobody']) {
    const id = (flag: string) =>
      Number.parseInt(spawnSync('id', [flag, name], { encoding: 'utf8' }).stdout, 10);
    const account = { uid: id('-u'), gid: id('-g') };
    if (account.uid > 0) return account;
  }
  throw new SetupError(
    'PostgreSQL does not run as root, and there is no "postgres" or "nobody" account to run it under. ' +
      'Start Hookwright as an ordinary user, or set DATABASE_URL.',
  );
}

/**
 * Gives a folder to the account. On Linux its processes reach the folder through an inherited
 * descriptor, so the folders above it, such as /root, can stay closed to them.
 */
export async function withFolderAccess<T>(
  folder: string,
  account: Account | undefined,
  use: (access: FolderAccess) => Promise<T>,
): Promise<T> {
  if (!account) return use({ path: folder });
  if ((await stat(folder)).uid !== account.uid) {
    for (const name of [...(await readdir(folder, { recursive: true })), '.']) {
      await lchown(join(folder, name), account.uid, account.gid);
    }
  }
  if (process.platform !== 'linux') return use({ ...account, path: folder });
  const handle = await open(folder, 'r');
  return use({ ...account, path: '/proc/self/fd/3', descriptor: handle.fd }).finally(() => handle.close());
}
