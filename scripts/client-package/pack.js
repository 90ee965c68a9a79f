// Packs dist/src/client as the package hookwright-client, and prints the tarball's path.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';
import { root } from '../freshness.js';
import { declarationsOf } from './declarations.js';

const { version, license, engines } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/**
 * A program must get one copy of each class, or `instanceof` fails. So in Node `import` gets a wrapper around what
 * `require` gets. Bundlers use `module` for both, since CommonJS in an ES bundle cannot require Node's own modules.
 */
const conditionsFor = (entry) => ({
  types: { import: `./${entry}.d.mts`, default: `./${entry}.d.ts` },
  module: `./${entry}.module.mjs`,
  import: `./${entry}.mjs`,
  default: `./${entry}.js`,
});

const manifest = {
  name: 'hookwright-client',
  version,
  description: 'Publish events to Hookwright, and verify the webhooks that it sends',
  license,
  engines,
  type: 'commonjs',
  sideEffects: false,
  // Tools that do not read `exports` find index.js, verify.js and their types by name.
  main: './index.js',
  types: './index.d.ts',
  exports: {
    '.': conditionsFor('index'),
    './verify': conditionsFor('verify'),
    './package.json': './package.json',
  },
};

async function writeEntry(folder, entry) {
  const compiled = join(root, 'dist/src/client', entry);
  const bundle = (format, file) =>
    build({
      absWorkingDir: join(root, 'dist/src'),
      entryPoints: [`${compiled}.js`],
      outfile: join(folder, file),
      bundle: true,
      packages: 'external',
      platform: 'node',
      target: 'node20',
      format,
    });
  await bundle('cjs', `${entry}.js`);
  await bundle('esm', `${entry}.module.mjs`);
  const names = Object.keys(await import(pathToFileURL(`${compiled}.js`)));
  writeFileSync(join(folder, `${entry}.mjs`), `export { ${names.join(', ')} } from './${entry}.js';\n`);
  writeFileSync(join(folder, `${entry}.d.ts`), declarationsOf(`${compiled}.d.ts`));
  writeFileSync(join(folder, `${entry}.d.mts`), `export * from './${entry}.js';\n`);
}

const folder = mkdtempSync(join(tmpdir(), 'hookwright-client-'));
try {
  await writeEntry(folder, 'index');
  await writeEntry(folder, 'verify');
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  copyFileSync(new URL('README.md', import.meta.url), join(folder, 'README.md'));
  copyFileSync(join(root, 'LICENSE'), join(folder, 'LICENSE'));
  execFileSync('npm', ['pack', folder, '--pack-destination', root, '--loglevel=error'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  console.log(join(root, `${manifest.name}-${version}.tgz`));
} finally {
  rmSync(folder, { recursive: true, force: true });
}
