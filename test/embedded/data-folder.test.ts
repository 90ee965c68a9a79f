import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { SetupError } from '../../src/core/errors.js';
import { openDataFolder, readInstance } from '../../src/embedded/data-folder.js';
import { privateFolder, startOwner } from './support.js';

const modeOf = (...parts) => statSync(join(...parts)).mode & 0o777;

test('a secret is generated once, kept private and hidden from git', async () => {
  const path = join(privateFolder(), 'data');
  const first = await openDataFolder(path);
  const [kept, rival] = await Promise.all([first.keep('key', () => 'a'), first.keep('key', () => 'b')]);
  expect(rival).toBe(kept);
  await first.close();

  const second = await openDataFolder(path);
  expect(await second.keep('key', () => 'c')).toBe(kept);
  expect([modeOf(path), modeOf(path, 'secrets', 'key')]).toEqual([0o700, 0o600]);
  expect(readFileSync(join(path, '.gitignore'), 'utf8')).toBe('*\n');

  writeFileSync(join(path, 'secrets', 'key'), '');
  await expect(second.keep('key', () => 'd')).rejects.toThrow(/key is empty/);
});

test('an instance can be found from its announcement until it closes', async () => {
  const folder = await openDataFolder(privateFolder());
  const instance = { apiUrl: 'http://127.0.0.1:4000', adminKey: 'secret' };
  expect(readInstance(folder.path)).toBeUndefined();
  await folder.announce(instance);
  expect(readInstance(folder.path)).toEqual(instance);
  expect(modeOf(folder.path, 'instance.json')).toBe(0o600);
  await folder.close();
  expect(readInstance(folder.path)).toBeUndefined();
});

test('a live instance keeps others out, and a killed one does not, even when its pid is reused', async () => {
  const path = privateFolder();
  const owner = await startOwner(path);
  await expect(openDataFolder(path)).rejects.toThrow(`in use by Hookwright process ${owner.pid}`);
  expect(readInstance(path)?.adminKey).toBe('key');

  await owner.kill();
  expect(readInstance(path)).toBeUndefined();
  const claim = join(path, 'lock', readdirSync(join(path, 'lock'))[0]);
  writeFileSync(claim, JSON.stringify({ ...JSON.parse(readFileSync(claim, 'utf8')), pid: process.pid }));
  await expect(openDataFolder(path)).resolves.toMatchObject({ path });
});

test('of several opens at once, one wins', async () => {
  const path = privateFolder();
  const opens = await Promise.allSettled([1, 2, 3, 4].map(() => openDataFolder(path)));
  expect(opens.filter((open) => open.status === 'fulfilled')).toHaveLength(1);
});

test('a path that cannot be a folder is a setup error', async () => {
  const file = join(privateFolder(), 'file');
  writeFileSync(file, '');
  await expect(openDataFolder(file)).rejects.toThrow(SetupError);
});
