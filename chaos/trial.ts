import { eventually } from '../test/support/wait.js';
import { check } from './checker.js';
import { startCluster } from './cluster.js';
import { startPublishers } from './publishers.js';
import { startSubscribers } from './subscribers.js';

const TENANTS = ['north', 'east', 'south', 'west'];
const SETTLING = { timeoutMs: 120_000, everyMs: 500 };
const RUNNING = `ExecutionStatus = 'Running' and WorkflowType in ('delivery', 'burst')`;

/**
 * Runs `disturb(cluster, traffic)` against two APIs and two workers under load, lets them settle, and checks the
 * outcome. `disturb` resolves with the faults that it caused.
 */
export async function runTrial(
  { folder, teardown, seed, deliveries, deliveriesPerSecond, delaysMs },
  disturb,
) {
  const cluster = await startCluster({ folder, size: 2, teardown });
  const tenants = TENANTS;
  const { webhooks, requests } = await startSubscribers({ api: cluster.api, tenants, delaysMs, teardown });
  const traffic = startPublishers({ cluster, webhooks, tenants, seed, deliveriesPerSecond });
  const faults = await disturb(cluster, traffic);
  await traffic.stopAt(deliveries);

  const quietSince = Date.now();
  const unfinished = () => cluster.sql(`select from deliveries where stage <> 'done' limit 1`);
  // The checker names each delivery that is left.
  await eventually(async () => (await unfinished()).length === 0, SETTLING).catch(() => {});
  const settledInMs = Date.now() - quietSince;
  const running = await eventually(
    async () => (await cluster.workflows.count(RUNNING)).count === 0,
    SETTLING,
  ).then(
    () => [],
    () => [{ kind: 'stuck', detail: 'workflows are still running' }],
  );

  const stored = await cluster.sql('select id, status, attempt_count as "attemptCount" from deliveries');
  for (const { id } of stored.filter(({ status }) => status === 'FAILED')) {
    const { status, lastError } = await cluster.api.delivery(id);
    if (status !== 'FAILED' || !lastError)
      cluster.complain(`The API does not show that ${id} failed, and why`);
  }
  const { promised, events, repeats } = traffic;
  const result = check({ promised, requests, stored, faults, delaysMs, complaints: cluster.complaints });
  const violations = [...result.violations, ...running];
  return { ...result, violations, faults, events, repeats, deliveries: promised.length, settledInMs };
}
