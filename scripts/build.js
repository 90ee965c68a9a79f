// Builds dist/: the compiled source, the migrations, the console and the workflow bundle.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import { build } from 'esbuild';
import { markBuilt, root } from './freshness.js';

const dist = join(root, 'dist');
const compiler = join(
  dirname(createRequire(import.meta.url).resolve('typescript/package.json')),
  'bin',
  'tsc',
);

rmSync(dist, { recursive: true, force: true });
execFileSync(process.execPath, [compiler, '--project', root], { stdio: 'inherit' });
chmodSync(join(dist, 'src/cli/main.js'), 0o755);
cpSync(join(root, 'src/store/migrations'), join(dist, 'src/store/migrations'), {
  recursive: true,
  filter: (path) => !path.endsWith('.ts'),
});

await build({
  absWorkingDir: join(root, 'src/console'),
  entryPoints: ['main.tsx', 'styles/main.css', 'index.html', 'icon.svg'],
  entryNames: '[name]',
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: join(dist, 'console'),
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
});

const { code } = await bundleWorkflowCode({
  workflowsPath: join(dist, 'workflows/index.js'),
  // Otherwise the SDK's modules are evaluated anew for every workflow.
  preloadModules: ['@temporalio/workflow'],
  logger: new DefaultLogger('ERROR'),
});
// The worker insists on a source map and parses it at every start. Without one, stack traces keep only names.
const emptyMap = { version: 3, file: 'workflow-bundle.js', sources: [], names: [], mappings: '' };
const mapStart = code.lastIndexOf('base64,') + 'base64,'.length;
writeFileSync(join(dist, 'workflow-bundle.js'), code.slice(0, mapStart) + btoa(JSON.stringify(emptyMap)));

markBuilt();
