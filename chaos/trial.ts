import { check } from './checker.js';
import { startCluster } from './cluster.js';
import { readOutboxEvidence, settleOutbox } from './outbox/evidence.js';
import { startOutbox } from './outbox/start.js';
import { startPublishers } from './publishers.js';
import { settleDeliveries, settleWorkflows } from './settling.js';
import { startSubscribers } from './subscribers.js';

const TENANTS = ['north', 'east', 'south', 'west'];

const STORED = `
  select id, status, attempt_count as "attemptCount", timeouts from delivery_states left join (
    select delivery_id as id, json_agg(json_build_object('number', number, 'durationMs', duration_ms,
      'startedAt', round(date_part('epoch', started_at) * 1000))) as timeouts
    from attempts where error_code = 'timeout' group by delivery_id) timed_out using (id)`;

/**
 * Runs `disturb(cluster, traffic, subscribers)` against two APIs and two workers under load, lets them settle, and
 * checks the outcome. `disturb` resolves with the faults that it caused. Given an `outboxLoad`, more publishers write
 * through an outbox, which `disturb` finds in the cluster.
 */
export async function runTrial({ announce = () => {}, ...plan }, disturb) {
  const cluster = await startCluster({ ...plan, size: 2 });
  const subscribers = await startSubscribers({ ...plan, api: cluster.api, tenants: TENANTS });
  const { webhooks, requests } = subscribers;
  const outbox =
    plan.outboxLoad && (await startOutbox({ ...plan, ...plan.outboxLoad, cluster, tenants: TENANTS }));
  const traffic = startPublishers({ ...plan, cluster, webhooks, tenants: TENANTS });
  const faults = await disturb({ ...cluster, outbox }, traffic, subscribers);
  await traffic.stopAt(plan.deliveries);
  const { promised, eventIds, repeats, crowds } = traffic;
  if (outbox) await settleOutbox(outbox, announce);
  const relayed = outbox && { ...(await readOutboxEvidence(outbox, cluster, eventIds)), webhooks };

  const settling = await settleDeliveries(cluster, announce);
  // Read at once, so that what has not finished within the limit counts as stuck.
  const stored = await cluster.sql(STORED);
  const workflows = settling.settled ? await settleWorkflows(cluster, announce) : { ms: 0 };

  for (const { id } of stored.filter(({ status }) => status === 'FAILED')) {
    const { status, lastError } = await cluster.api.delivery(id);
    if (status !== 'FAILED' || !lastError)
      cluster.complain(`The API does not show that ${id} failed, and why`);
  }
  const { delaysMs } = plan;
  const { complaints } = cluster;
  const result = check({ promised, outbox: relayed, requests, stored, faults, delaysMs, complaints });
  if (workflows.left)
    result.violations.push({ kind: 'stuck', detail: `left in Temporal: ${workflows.left}` });
  return {
    ...result,
    ...settling,
    workflowsEndedInMs: workflows.ms,
    faults,
    events: eventIds.length,
    repeats,
    crowds,
  };
}
