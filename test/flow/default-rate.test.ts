import { expect, test } from 'vitest';
import { useEngine } from '../support/engine.js';
import { eventually, sleep } from '../support/wait.js';
import { publishNumbered, untilCount } from './support.js';

const engine = useEngine();

const hasOwnWorkflow = ({ id, workflowUrl }) => workflowUrl.includes(`/delivery%2F${id}`);

test('by default, a batch of 20 gets a workflow for each delivery', async () => {
  const { webhook } = await engine.subscriber();
  await publishNumbered(engine, webhook, 20);
  const deliveries = await untilCount(engine, webhook, 20);
  expect(deliveries.filter(hasOwnWorkflow)).toHaveLength(20);
  for (const { id } of deliveries)
    expect(await engine.workflowOf(id).result()).toMatchObject({ state: 'SUCCEEDED' });
});

test('under sustained traffic first attempts share, and a failure still gets its own workflow', async () => {
  const [busy, sampled] = [await engine.subscriber(), await engine.subscriber()];
  const failing = await engine.subscriber({ retry: { delays: ['500ms'] } }, () => 503);
  let isFlowing = true;
  // No batch is too large to be light by itself.
  const traffic = (async () => {
    while (isFlowing) await Promise.all([publishNumbered(engine, busy.webhook, 10), sleep(100)]);
  })();

  try {
    await busy.receiver.received(60);
    for (let sent = 0; sent < 10; sent++) await Promise.all([sampled.publish(), sleep(100)]);
    const deliveries = await untilCount(engine, sampled.webhook, 10);
    expect(deliveries.filter(({ workflowUrl }) => workflowUrl.includes('/burst%2F')).length).toBeGreaterThan(
      7,
    );

    const failed = await engine.api.waitFor((await failing.publish()).deliveryId, 'FAILED');
    await eventually(async () => (await engine.workflowOf(failed.id).describe()).status.name === 'FAILED');
    expect([hasOwnWorkflow(await engine.api.delivery(failed.id)), failed.attemptCount]).toEqual([true, 2]);
  } finally {
    isFlowing = false;
    await traffic;
  }
});
