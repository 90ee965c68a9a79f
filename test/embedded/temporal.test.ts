import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';
import { expect, test } from 'vitest';
import { addSearchAttributes } from '../../src/app/temporal-namespace.js';
import { SEARCH_ATTRIBUTES } from '../../src/core/workflow-contract.js';
import { startTemporal } from '../../src/embedded/temporal.js';
import { privateFolder, stoppedAfterTest } from './support.js';

async function withClient({ address }, namespace, use) {
  const connection = await Connection.connect({ address });
  return use(new Client({ connection, namespace })).finally(() => connection.close());
}

test('serves its namespace, new search attributes and UI at once, and keeps workflows through a kill', async () => {
  const options = { dataDir: privateFolder(), namespace: 'payments' };
  const searchAttributes = { [SEARCH_ATTRIBUTES.tenant]: ['shop'] };
  const first = await stoppedAfterTest(startTemporal(options));
  await withClient(first, 'payments', async ({ connection, workflow }) => {
    await addSearchAttributes(connection, 'payments');
    await workflow.start('pay', { workflowId: 'kept', taskQueue: 'none', searchAttributes });
  });
  expect(await (await fetch(`${first.uiUrl}/api/v1/namespaces`)).text()).toContain('payments');
  await expect(startTemporal({ dataDir: privateFolder(), port: first.port })).rejects.toThrow(
    `cannot use port ${first.port}`,
  );
  process.kill(first.pid, 'SIGKILL');
  await first.exited;

  const second = await stoppedAfterTest(startTemporal({ ...options, port: first.port, ui: false }));
  expect(second).toMatchObject({ address: first.address, uiUrl: undefined });
  const kept = await withClient(second, 'payments', ({ workflow }) => workflow.getHandle('kept').describe());
  expect(kept).toMatchObject({ status: { name: 'RUNNING' }, searchAttributes });
});

test('a failed first start quotes the log, and its half-made store does not stop the next', async () => {
  const dataDir = privateFolder();
  const binary = join(dataDir, 'bin', 'temporal');
  mkdirSync(join(dataDir, 'bin'));
  writeFileSync(binary, '#!/bin/sh\necho half > temporal.db\necho disk is full >&2\nexit 3\n', {
    mode: 0o755,
  });
  await expect(startTemporal({ dataDir, binary, ui: false })).rejects.toThrow(/ended \(3\).*disk is full/s);

  const server = await stoppedAfterTest(startTemporal({ dataDir, ui: false }));
  expect(await withClient(server, 'default', ({ workflow }) => workflow.count())).toMatchObject({ count: 0 });
});
