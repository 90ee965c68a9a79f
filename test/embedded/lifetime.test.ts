import { expect, test } from 'vitest';
import { accepts, isAlive, patiently, privateFolder, startOwner } from './support.js';

test("servers outlast the terminal's Ctrl-C but not their parent", async () => {
  const owner = await startOwner(privateFolder(), 'with-servers');
  process.kill(-owner.pid, 'SIGINT');
  expect(await owner.nextReport()).toBe('drained');
  expect(await Promise.all(owner.servers.map(({ port }) => accepts(port)))).toEqual([true, true]);

  await owner.kill();
  await expect.poll(() => owner.servers.map(({ pid }) => isAlive(pid)), patiently).toEqual([false, false]);
});
