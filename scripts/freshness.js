// Tells whether node_modules/ and dist/ still match what they were made from.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

const BUILD_INPUTS = ['src', 'workflows', 'activities', 'scripts', 'tsconfig.json', 'package-lock.json'];
const BUILD_STAMP = join(root, 'dist', '.built-from');

function filesIn(path) {
  if (!statSync(join(root, path)).isDirectory()) return [path];
  return readdirSync(join(root, path)).flatMap((name) => filesIn(join(path, name)));
}

function sourceDigest() {
  const hash = createHash('sha256');
  for (const file of BUILD_INPUTS.flatMap(filesIn).sort())
    hash.update(file).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}

export const isBuilt = () => existsSync(BUILD_STAMP) && readFileSync(BUILD_STAMP, 'utf8') === sourceDigest();

export const markBuilt = () => writeFileSync(BUILD_STAMP, sourceDigest());

/** Compares the lockfile with npm's own record of what it installed. */
export function isInstalled() {
  const record = join(root, 'node_modules', '.package-lock.json');
  if (!existsSync(record)) return false;
  const installed = JSON.parse(readFileSync(record, 'utf8')).packages;
  const wanted = JSON.parse(readFileSync(join(root, 'package-lock.json'), 'utf8')).packages;
  return Object.entries(wanted).every(
    ([path, { version, optional }]) => path === '' || optional || installed[path]?.version === version,
  );
}
