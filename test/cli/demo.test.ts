import { execFileSync } from 'node:child_process';
import { chmodSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { BUILTIN_PROFILES } from '../../src/profiles/builtin/index.js';
import { useCli } from './support.js';

const cli = useCli();
// As root, PostgreSQL runs under another account, which has to reach the temporary folder.
chmodSync(cli.folder, 0o755);

function expectNothingLeft() {
  expect(readdirSync(cli.folder)).toEqual([]);
  expect(execFileSync('ps', ['-axww', '-o', 'args='], { encoding: 'utf8' })).not.toContain(cli.folder);
}

test('the demo delivers through every profile, ignores a real installation’s settings and clears up', async () => {
  const env = { TMPDIR: cli.folder, DATABASE_URL: 'not for the demo', HOOKWRIGHT_ALLOW_NETWORKS: 'none' };
  const { code, stdout, stderr } = await cli.run(['demo'], { env });
  expect(code, stdout + stderr).toBe(0);
  for (const name of BUILTIN_PROFILES.keys())
    expect(stdout).toMatch(new RegExp(`^${name} .* 200 +SUCCEEDED`, 'm'));
  expect(stdout).toMatch(/503 200 +SUCCEEDED/);
  expect(stdout).toMatch(/500 500 200 +FAILED → SUCCEEDED/);
  expectNothingLeft();
});

test('a demo that cannot start says why, fails and clears up', async () => {
  const env = { TMPDIR: cli.folder, HOOKWRIGHT_TEMPORAL_BIN: join(cli.folder, 'missing') };
  expect(await cli.run(['demo'], { env })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('missing'),
  });
  expectNothingLeft();
});
