import { sleep } from '../test/support/wait.js';

/** The faults leave a backlog that takes minutes to send, so only a lack of progress counts as being stuck. */
const STANDSTILL_MS = 60_000;
const POLL_MS = 1000;
const REPORT_EVERY_MS = 5000;
const LAST_NAMED = 5;

const LEFT_BY_STATE = `
  select state::text, count(*)::integer, count(ordering_key)::integer as keyed,
    count(*) filter (where attempt_count > 0)::integer as retrying,
    count(*) filter (where state = 'waiting' and due_at < now())::integer as overdue
  from queue group by state order by state`;

const LAST_TO_FINISH = `
  select d.*, (select ordering_key from events where id = d.event_id),
    array(select started_at from attempts where delivery_id = d.id order by number) as attempted_at
  from (select id, event_id, status, state, created_at, deliver_at, finished_at from delivery_states
        order by finished_at desc nulls first limit ${LAST_NAMED}) d
  order by finished_at desc nulls first`;

/** Waits until `whatIsLeft` counts nothing, or stops falling. Resolves with how long that took, and what is left. */
export async function drain(whatIsLeft, announce) {
  const startedAt = Date.now();
  let least = { count: Infinity, at: startedAt };
  for (let reportAt = startedAt; ; await sleep(POLL_MS)) {
    const { count, left } = await whatIsLeft().catch((error) => ({ left: `unknown (${error.message})` }));
    if (count < least.count) least = { count, at: Date.now() };
    if (!left || Date.now() - least.at > STANDSTILL_MS) return { ms: Date.now() - startedAt, left };
    if (Date.now() < reportAt) continue;
    announce(`left: ${left}`);
    reportAt = Date.now() + REPORT_EVERY_MS;
  }
}

function describeState({ state, count, ...kinds }) {
  const among = Object.entries(kinds).flatMap(([kind, some]) => (some > 0 ? [`${some} ${kind}`] : []));
  return `${count} ${state}${among.length > 0 ? ` (${among.join(', ')})` : ''}`;
}

function describeDelivery(row, quietSince) {
  const time = (date) => ((date - quietSince) / 1000).toFixed(1);
  return [
    `${row.id} ${row.status}`,
    row.ordering_key ? `key ${row.ordering_key}` : 'no key',
    `published ${time(row.created_at)}`,
    row.deliver_at && `deliverAt ${time(row.deliver_at)}`,
    `attempts [${row.attempted_at.map(time).join(' ')}]`,
    row.finished_at ? `finished ${time(row.finished_at)}` : `still ${row.state}`,
  ]
    .filter(Boolean)
    .join(', ');
}

/** Resolves with the time taken, and with the deliveries that held it up. The checker names any that are left. */
export async function settleDeliveries({ sql }, announce) {
  const quietSince = Date.now();
  const { ms, left } = await drain(async () => {
    const states = await sql(LEFT_BY_STATE);
    return {
      count: states.reduce((sum, { count }) => sum + count, 0),
      left: states.map(describeState).join(', '),
    };
  }, announce);
  const lastToFinish = (await sql(LAST_TO_FINISH)).map((row) => describeDelivery(row, quietSince));
  return { settled: !left, settledInMs: ms, lastToFinish };
}

export function settleWorkflows({ workflows, taskQueue }, announce) {
  const query = `TaskQueue = '${taskQueue}' and ExecutionStatus = 'Running' and WorkflowType in ('delivery', 'burst')`;
  return drain(async () => {
    const { count } = await workflows.count(query);
    return { count, left: count > 0 ? `${count} running workflows` : '' };
  }, announce);
}
