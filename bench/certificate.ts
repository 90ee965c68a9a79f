import { writeFile } from 'node:fs/promises';
import { createAuthority } from '../test/support/certificates.js';

/** Makes an authority and writes it to the file. `server` is the `{cert, key}` that it gives the receiver. */
export async function certifyLoopback(authorityFile) {
  const { ca, issue } = createAuthority();
  await writeFile(authorityFile, ca);
  return { authorityFile, server: issue(['127.0.0.1']) };
}
