import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, expect } from 'vitest';

export const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));
export const EXAMPLES = pathOf('../../examples/publishers');
export const PYTHON_BIN = pathOf('node_modules/.python/bin');
export const PYTHON = join(PYTHON_BIN, 'python');
export const GO_OFFLINE = {
  ...process.env,
  GOPROXY: 'off',
  GOFLAGS: '-mod=readonly -trimpath',
  CGO_ENABLED: '0',
};

/** Resolves with the exit code and the output, whether or not the program succeeded. */
export const run = (command, args, options) =>
  new Promise((resolve) => {
    execFile(command, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });

export function useFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hookwright-publishers-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** One of examples/publishers in each language, as a function of its environment and arguments. */
export function useExample(name) {
  const source = join(EXAMPLES, 'go', name, 'main.go');
  const binary = join(useFolder(), name);
  beforeAll(async () => {
    const options = { cwd: pathOf('publishers'), env: GO_OFFLINE };
    const silent = { code: 0, stdout: '', stderr: '' };
    expect(await run('go', ['build', '-o', binary, source], options)).toEqual(silent);
    expect(await run('gofmt', ['-d', source])).toEqual(silent);
  });
  return {
    python: (env, ...args) => run(PYTHON, [join(EXAMPLES, 'python', `${name}.py`), ...args], { env }),
    go: (env, ...args) => run(binary, args, { env }),
  };
}
