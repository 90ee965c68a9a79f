import { readdir, readFile, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, test } from 'vitest';
import { PACKAGE_ROOT, VERSION } from '../../src/core/version.js';
import { compile, copyProgram, expectRoundTrip, outputOf } from './programs.js';
import { installInNewProject, run, startDev, useClone } from './user.js';

const folders = useClone();
let project = '';
const installed = (file) => readFile(join(project, 'node_modules/hookwright-client', file), 'utf8');
const inClone = (file) => readFile(join(folders.clone, file), 'utf8');
const startServer = () => startDev(project, join(folders.clone, 'dist/src/cli/main.js'));

beforeAll(async () => {
  const { scratch, clone } = folders;
  const tarball = (await run(clone, 'npm', 'run', '--silent', 'pack:client')).stdout.trim();
  const withoutNetwork = ['--offline', '--cache', join(scratch, 'empty cache')];
  project = await installInNewProject(
    join(scratch, 'publisher'),
    ...withoutNetwork,
    '--ignore-scripts',
    tarball,
  );
}, 600_000);

test('`npm run pack:client` in a fresh clone gives one package of under 1 MB', async () => {
  const modules = join(project, 'node_modules');
  expect(await readdir(modules)).toEqual(['.package-lock.json', 'hookwright-client']);
  let bytes = 0;
  for (const file of await readdir(modules, { recursive: true }))
    bytes += (await stat(join(modules, file))).size;
  expect(bytes).toBeLessThan(1_000_000);
  expect(JSON.parse(await installed('package.json')).version).toBe(VERSION);
  expect(await installed('LICENSE')).toBe(await inClone('LICENSE'));
  expect((await run(folders.clone, 'git', 'status', '--porcelain')).stdout).toBe('');
});

describe('against a running Hookwright', () => {
  test('it publishes, and verifies what each built-in profile delivers', async () => {
    await expectRoundTrip(project, await copyProgram('round-trip.mjs', project), await startServer());
  });

  test('`require` and `import` give the same classes, in Node and in a bundle', async () => {
    const server = await startServer();
    const program = await copyProgram('both-ways.cjs', project);
    const bundling = { absWorkingDir: project, bundle: true, platform: 'node', format: 'esm' } as const;
    await build({ ...bundling, entryPoints: [program], outfile: 'bundle.mjs' });
    // Without the flag, Node would let `require` load an ES module, which Jest and Node 22.11 do not.
    for (const args of [['--no-experimental-require-module', program], ['bundle.mjs']]) {
      expect(JSON.parse(await outputOf(project, server, ...args))).toEqual({
        shared: ['Hookwright', 'HookwrightError', 'VerificationError', 'diagnose', 'verify'],
        data: '{"amount":49.90}',
        error: 'not_found',
      });
    }
  });

  test('the code in docs/client.md and the package’s README runs', async () => {
    const server = await startServer();
    const codeIn = (page) => page.match(/(?<=```js\n).*?(?=```)/gs);
    const outputOfCode = (code) => outputOf(project, server, '--input-type=module', '--eval', code);
    const manual = codeIn(await inClone('docs/client.md')).join('');
    expect(await outputOfCode(manual)).toMatch(
      /^inv_7:paid false\n{"amount":49\.90}\n422 invalid_request .*path: 'type'.*\ninv_7:paid\n$/s,
    );
    const [publishing] = codeIn(await installed('README.md'));
    expect(await outputOfCode(publishing)).toBe('ord_1042:paid false\n');
    expect(await outputOfCode(publishing)).toBe('ord_1042:paid true\n');
  });
});

describe('its types', () => {
  const NODE_TYPES = {
    types: ['node'],
    typeRoots: [join(PACKAGE_ROOT, 'node_modules/@types')],
    lib: ['es2023'],
  };

  test.each([
    ['typed.mts', { module: 'nodenext' }],
    ['typed.cts', { module: 'nodenext' }],
    ['typed.cts', { module: 'node16' }],
    ['typed.ts', { module: 'esnext', moduleResolution: 'bundler' }],
    ['typed.mts', NODE_TYPES],
  ])('check %s with %j', async (as, options) => {
    await compile(project, options, await copyProgram('typed.ts', project, { as }));
  });

  test.each([
    ['index', 'hookwright-client', ['index', 'types']],
    ['verify', 'hookwright-client/verify', ['verify']],
  ])('in %s.d.ts hold no `any`, and equal those of the source', async (entry, name, sources) => {
    expect((await installed(`${entry}.d.ts`)).replace(/\/\*.*?\*\//gs, '')).not.toMatch(/\bany\b/);

    const source = (await Promise.all(sources.map((file) => inClone(`src/client/${file}.ts`)))).join('');
    const types = [
      ...source.matchAll(/(?:export type {|export type|export interface|[{,] type) (\w+)(<?)/g),
    ].map(([, type, generic]) => (generic ? `${type}<string>` : type));
    expect(types).toContain(entry === 'index' ? 'Webhook' : 'VerifyInput');
    const values = Object.keys(await import(`../../src/client/${entry}.ts`));
    const pairs = [
      ...types.map((type) => (from) => `${from}.${type}`),
      // Classes with private members never equal each other, so their public members are compared.
      ...values.map((value) => (from) => `Public<typeof ${from}.${value}>`),
    ];
    const lines = [
      `import type * as packed from '${name}';`,
      `import type * as source from '../clone/dist/src/client/${entry}.js';`,
      'type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;',
      'type Public<T> = T extends new (...args: infer A) => infer I ? [A, { [K in keyof I]: I[K] }] : T;',
      ...pairs.map((of) => `true satisfies Same<${of('packed')}, ${of('source')}>;`),
    ];
    await writeFile(join(project, 'same.mts'), lines.join('\n'));
    await compile(project, { ...NODE_TYPES, skipLibCheck: true, pretty: true }, 'same.mts');
  });
});
