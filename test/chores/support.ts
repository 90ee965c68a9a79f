import { randomUUID } from 'node:crypto';
import { endDeliveries } from '../support/seed.js';
import { eventually } from '../support/wait.js';

/** Has the chore's Temporal Schedule fire now, and resolves with its workflow's result. */
export async function triggerChore(engine, type) {
  const schedule = engine.schedule(type);
  const before = (await schedule.describe()).info.numActionsTaken;
  await schedule.trigger('ALLOW_ALL');
  const { action } = await eventually(async () => {
    const { numActionsTaken, recentActions } = (await schedule.describe()).info;
    return numActionsTaken > before && recentActions.at(-1);
  });
  const { workflowId, firstExecutionRunId } = action.workflow;
  return engine.temporal.workflow.getHandle(workflowId, firstExecutionRunId).result();
}

/** Runs the chore's workflow itself, which is quicker and can be done several times at once. */
export const runChore = (engine, type) =>
  engine.temporal.workflow.execute(type, {
    workflowId: randomUUID(),
    taskQueue: engine.env.HOOKWRIGHT_TASK_QUEUE,
  });

/** Returns the receipts, oldest first. */
export async function publishMany(engine, count, fields) {
  const receipts = [];
  while (receipts.length < count) {
    const events = Array(Math.min(1000, count - receipts.length)).fill({
      type: 'order.paid',
      data: {},
      ...fields,
    });
    receipts.push(...(await engine.api.ok('POST', '/v1/events/batches', { events })).data);
  }
  return receipts;
}

/** Many FAILED deliveries, without the workflow that each would cost if it really failed. Oldest first. */
export async function seedFailed(engine, webhook, count, fields = {}) {
  await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
  const receipts = await publishMany(engine, count, { tenant: webhook.tenant, ...fields });
  const ids = receipts.map(({ deliveries }) => deliveries[0].id);
  await endDeliveries(engine.sql, ids, 'FAILED', 'Seeded');
  await engine.api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
  return ids;
}
