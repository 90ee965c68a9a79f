// Runs and compiles a user's programs, which are in programs/, in a project that has installed a package.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { expect } from 'vitest';
import { PACKAGE_ROOT } from '../../src/core/version.js';
import { BUILTIN_PROFILES } from '../../src/profiles/builtin/index.js';
import { run, runWith } from './user.js';

/** Returns the copy's name. `client` and `verify` are the paths that it is to import. */
export async function copyProgram(
  name,
  project,
  { as = name, client = 'hookwright-client', verify = 'hookwright-client/verify' } = {},
) {
  const text = await readFile(new URL(`programs/${name}`, import.meta.url), 'utf8');
  await writeFile(
    join(project, as),
    text
      .replaceAll("'hookwright-client'", `'${client}'`)
      .replaceAll("'hookwright-client/verify'", `'${verify}'`),
  );
  return as;
}

export async function outputOf(project, { apiUrl, adminKey }, ...args) {
  const variables = { HOOKWRIGHT_URL: apiUrl, HOOKWRIGHT_API_KEY: adminKey };
  return (await runWith(variables, project, process.execPath, ...args)).stdout;
}

export async function expectRoundTrip(project, program, server) {
  const { profiles, error } = JSON.parse(await outputOf(project, server, program));
  expect(Object.keys(profiles).sort()).toEqual([...BUILTIN_PROFILES.keys()].sort());
  for (const [name, result] of Object.entries(profiles)) {
    expect(result, name).toEqual({
      payload: expect.stringContaining('"amount":49.90,"to":"Zoë"}'),
      refusal: name === 'primeiropay' ? 'decryption_failed' : 'signature_mismatch',
      diagnosis: expect.stringContaining('Either the secret is wrong'),
    });
  }
  expect(error).toBe('invalid_request');
}

/** Rejects with the compiler's errors. */
export async function compile(project, options, ...files) {
  const compilerOptions = {
    module: 'nodenext',
    strict: true,
    noEmit: true,
    skipLibCheck: false,
    types: [],
    ...options,
  };
  await writeFile(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
  await run(project, process.execPath, join(PACKAGE_ROOT, 'node_modules/typescript/bin/tsc'));
}
