import { expect, test } from 'vitest';
import { clusterGround } from '../faults/ground.js';
import { eventually } from '../support/wait.js';
import { CONVERTED } from '../upgrade/fixtures.js';
import { inMs, openLedger, times } from './ledger.js';
import { parkWork } from './parked.js';
import { expectRefusal, TOO_OLD, versions } from './versions.js';

/** Longer than a restart, so that the current version has part of each wait left to keep. */
const WAIT_MS = 30_000;
/** Low, so that a batch of a few dozen is grouped while single events are not. */
const SETTINGS = { HOOKWRIGHT_WORKFLOW_RATE: '8' };

/** The embedded Temporal's address is not printed, but its UI answers for it. */
async function openWorkflows({ temporalUi }) {
  const query = encodeURIComponent(
    `ExecutionStatus = 'Running' and WorkflowType in ('delivery', 'burst', 'recovery')`,
  );
  const response = await fetch(new URL(`/api/v1/namespaces/default/workflows?query=${query}`, temporalUi));
  expect(response.status).toBe(200);
  return ((await response.json()).executions ?? []).map(({ execution }) => execution.workflowId);
}

/** Leaves retries and scheduled events that fall due by themselves, on timers of their own and on the shared one. */
async function leaveTimersRunning(ledger, api) {
  const retried = await ledger.subscribe(api);
  const ordered = await ledger.subscribe(api);
  const scheduled = await ledger.subscribe(api);
  for (const refusals of [1, 2, 99]) await ledger.publish(api, retried, [{ refusals }]);
  await ledger.publish(
    api,
    retried,
    times(30, (index) => ({ refusals: index % 2 })),
  );
  await ledger.publish(
    api,
    ordered,
    times(15, (index) => ({ orderingKey: `key-${index % 3}`, refusals: index < 3 ? 1 : 0 })),
  );
  const deliverAt = inMs(WAIT_MS);
  await ledger.publish(
    api,
    scheduled,
    times(20, () => ({ deliverAt })),
  );
  await ledger.publish(api, scheduled, [{ deliverAt, orderingKey: 'late' }, { orderingKey: 'late' }]);
  // An attempt that is not recorded by the kill would be made again.
  const tried = async (webhook) =>
    (await ledger.deliveriesOf(api, webhook)).filter(({ attemptCount }) => attemptCount > 0).length;
  await eventually(async () => (await tried(retried)) === 33 && (await tried(ordered)) >= 3);
  return ordered;
}

test.concurrent.for(CONVERTED)(
  'a data folder of %s is converted whole, and carries on',
  async (release, { onTestFinished }) => {
    const { folder, teardown } = clusterGround();
    onTestFinished(teardown.run);
    const { released, current } = versions(release, teardown);
    const ledger = await openLedger({ delaysMs: [WAIT_MS, 1000], teardown });

    const before = await released.dev(folder, SETTINGS);
    const parked = await parkWork(before.api, teardown, { canErase: release !== '0.1.1' });
    const shown = await parked.read(before.api);
    await eventually(
      async () => new Set((await openWorkflows(before)).map((id) => id.split('/')[0])).size === 3,
    );
    const ordered = await leaveTimersRunning(ledger, before.api);
    await before.kill();

    const after = await current.dev(folder, SETTINGS);
    const { api } = after;
    expect(after.key).toBe(before.key);
    expect(after.run.output).toMatch(/Converted (\d+) of \1 deliveries/);
    expect(await parked.read(api)).toMatchObject(shown);

    await ledger.publish(
      api,
      ordered,
      times(3, (index) => ({ orderingKey: `key-${index}` })),
    );
    await parked.carryOn(api);
    expect(await ledger.audit(api)).toMatchObject({ succeeded: ledger.promised.length - 1, failed: 1 });
    const { data: all } = await api.ok('GET', '/v1/deliveries?limit=250');
    const count = (wanted) => all.filter(({ status }) => status === wanted).length;
    expect(await api.ok('GET', '/v1/stats')).toMatchObject({
      totals: { succeeded: count('SUCCEEDED'), failed: count('FAILED'), cancelled: count('CANCELLED') },
      backlog: { pending: 0, retrying: 0, held: 0 },
    });
    const haveEnded = async () => {
      expect(await openWorkflows(after)).toEqual([]);
      return true;
    };
    await eventually(haveEnded, { timeoutMs: 90_000, everyMs: 500 });
    await after.stop();

    await expectRefusal(released.spawn(['dev'], { PORT: '0' }, { cwd: folder }), TOO_OLD);
  },
);
