import { randomUUID } from 'node:crypto';
import { eventually, sleep } from '../support/wait.js';

const DATA = '{"z":1,"amount":49.90,"n":9007199254740993,"name":"Maceió \\u0000"}';
const SINCE = { since: '2020-01-01T00:00:00Z' };

/** The receiver answers by the last part of the path. */
export function answerByPath({ url }) {
  if (url.endsWith('/silent')) return undefined;
  return url.endsWith('/ok') ? 200 : 500;
}

/** Brings an installation into every state worth keeping. `keep` takes a workflow's history as it stands. */
export class Scenario {
  readonly secrets = {};
  private longWait = '';
  private held = '';

  constructor(
    private readonly rig,
    private readonly keep,
  ) {}

  async whileWorking() {
    await this.configure();
    await this.finishedDeliveries();
    await this.waitingDeliveries();
    await this.recoveries();
    await this.dialect();
    await this.erasures();
    await this.chores();
    await this.sharedTimer();
  }

  /** These states last only for a moment unless the worker is gone. */
  async afterWorkerDied() {
    const { api } = this.rig;
    const webhook = await this.subscribe('ok');
    await this.publish(webhook, { orderingKey: 'unsorted' });
    await this.publish(webhook, { deliverAt: new Date(Date.now() + 3_600_000).toISOString() });
    await api.ok('POST', `/v1/webhooks/${webhook.id}/pauses`);
    await api.ok('POST', `/v1/webhooks/${webhook.id}/activations`);
  }

  private async configure() {
    const { api } = this.rig;
    await api.ok('PUT', '/v1/tenants/group', { name: 'Group' });
    await api.ok('PUT', '/v1/tenants/shop', { parent: 'group' });
    await api.ok('PUT', '/v1/profiles/house', await api.ok('GET', '/v1/profiles/standard'));
    await api.ok('PUT', '/v1/event-types/order.paid', {
      schema: { required: ['amount'] },
      example: { amount: 1 },
    });
  }

  private async finishedDeliveries() {
    const { api, temporal, sql } = this.rig;
    const healthy = await this.subscribe('ok', {
      profile: 'house',
      rateLimit: 1000,
      externalId: '301',
      metadata: { plan: 'gold' },
      headers: { 'X-Shop': 'fixture' },
      filter: { path: 'amount', gt: 0 },
    });
    await this.keepClosed('delivery-succeeded', await this.deliver(healthy, 'SUCCEEDED'));
    const failing = await this.subscribe('error', {
      retry: { delays: ['10ms'] },
      digestEmails: ['ops@shop.test'],
    });
    await this.keepClosed('delivery-failed', await this.deliver(failing, 'FAILED'));

    const retrying = await this.subscribe('error', { retry: { delays: ['1h'] } });
    const byApi = await this.deliver(retrying, 'RETRYING');
    await this.asleep(byApi);
    await api.ok('POST', `/v1/deliveries/${byApi.split('/')[1]}/cancellations`);
    await this.keepClosed('delivery-cancelled-by-signal', byApi);
    await this.cancelAsleep('delivery-cancelled', await this.deliver(retrying, 'RETRYING'));
    await api.ok('DELETE', `/v1/webhooks/${retrying.id}`);

    const { tenant } = await this.subscribe('ok');
    await this.publishBurst(tenant);
    const burstId = await eventually(
      async () =>
        (
          await sql('select burst_id from delivery_states where tenant = $1 and burst_id is not null', [
            tenant,
          ])
        )[0].burst_id,
    );
    await temporal.workflow.getHandle(`burst/${burstId}`).result();
    await this.keep('burst-finished', `burst/${burstId}`);
  }

  private async waitingDeliveries() {
    const { api } = this.rig;
    const retrying = await this.subscribe('error', { retry: { delays: ['1h', '1h', '1h'] } });
    const waiting = await this.deliver(retrying, 'RETRYING', { orderingKey: 'order-1' });
    this.longWait = waiting;
    await this.keep('delivery-waiting', await this.asleep(waiting));
    await api.ok('POST', `/v1/deliveries/${waiting.split('/')[1]}/resends`);
    await api.waitFor(waiting.split('/')[1], ({ attemptCount }) => attemptCount === 2);
    await this.keep('delivery-signalled', await this.asleep(waiting, 2));
    await this.inState('blocked', await this.publish(retrying, { orderingKey: 'order-1' }));

    const paused = await this.subscribe('ok');
    await api.ok('POST', `/v1/webhooks/${paused.id}/pauses`);
    this.held = await this.publish(paused);
    await api.waitFor(this.held, 'HELD');
    const postponed = await this.publish(paused, { deliverAt: new Date(Date.now() + 3000).toISOString() });
    await this.inState('ready', postponed);
    await this.keep('delivery-at-gate', await this.idle(`delivery/${postponed}`));
  }

  /** It ends with an attempt under way, and others queued behind it. */
  private async recoveries() {
    const { api, receiver } = this.rig;
    const recover = async ({ id }) =>
      `recovery/${(await api.ok('POST', `/v1/webhooks/${id}/recoveries`, { ...SINCE, missing: true })).id}`;
    const failing = await this.subscribe('error', { retry: { delays: [] } });
    await this.deliver(failing, 'FAILED');
    await this.keepClosed('recovery-finished', await recover(failing));

    const silent = { tenant: failing.tenant, timeout: '2m', maxConcurrency: 1 };
    await this.cancelAsleep('recovery-cancelled', await recover(await this.subscribe('silent', silent)));
    const busy = await this.subscribe('silent', silent);
    await this.keep('recovery-waiting', await this.asleep(await recover(busy)));
    await eventually(() => receiver.requests.some(({ url }) => url.includes(busy.path)));
    await this.inState('ready', await this.publish(busy));
  }

  /** A profile with a key of its own, which counts failures. */
  private async dialect() {
    await this.rig.api.ok('PUT', '/v1/profiles/keyed', {
      sharedKey: true,
      headers: { 'X-Signature': '{{signature.main}}' },
      signatures: { main: { signedText: '{{body}}', algorithm: 'ed25519' } },
      failWebhookAfterFailures: 5,
      timeout: '5s',
      schedule: { delays: [] },
    });
    await this.deliver(await this.subscribe('error', { profile: 'keyed' }), 'FAILED');
  }

  private async erasures() {
    const { api, sql } = this.rig;
    const webhook = await this.subscribe('ok');
    await this.deliver(webhook, 'SUCCEEDED');
    const events = Array(501).fill({ type: 'person.seen', tenant: 'leaving', data: {} });
    await api.ok('POST', '/v1/events/batches', { events });
    for (const [name, tenant] of Object.entries({ finished: webhook.tenant, 'in-pages': 'leaving' })) {
      const { id } = await api.ok('POST', `/v1/tenants/${tenant}/erasures`);
      await this.keepClosed(`erasure-${name}`, `erasure/${id}`);
    }
    await sql(`delete from events where tenant = 'leaving'`);
    // Payload retention is off, or it would erase the other rows too.
    await sql('insert into kept_payloads select event_id, now() from deliveries where id = $1', [this.held]);
  }

  /** The worker has no mail server, so a digest that is due cannot be sent. */
  private async chores() {
    const { temporal, env, api } = this.rig;
    const start = async (type, ...args) => {
      const workflowId = `${type}/${randomUUID()}`;
      await temporal.workflow.start(type, { workflowId, taskQueue: env.HOOKWRIGHT_TASK_QUEUE, args });
      return workflowId;
    };
    const waiting = await start('digest');
    await this.keep('digest-waiting', await this.asleep(waiting));
    await this.cancelAsleep('digest-cancelled', waiting);
    await this.keepClosed(
      'digest-failed',
      await start('digest', { round: 99, after: '', sent: 0, failed: 1 }),
    );
    const { data: webhooks } = await api.ok('GET', '/v1/webhooks');
    await api.ok('PATCH', `/v1/webhooks/${webhooks.find(({ digestEmails }) => digestEmails.length).id}`, {
      digestEmails: [],
    });
    await this.keepClosed('digest-finished', await start('digest'));
    await this.keepClosed('retention-finished', await start('retention'));
  }

  /** More retries than get workflows of their own, and then enough signals to make a history long. */
  private async sharedTimer() {
    const { env, temporal } = this.rig;
    const workflowId = `${env.HOOKWRIGHT_TASK_QUEUE}-scheduler`;
    const refuseMany = async (delay) => {
      const { tenant } = await this.subscribe('error', { retry: { delays: [delay] } });
      await this.publishBurst(tenant);
    };
    await refuseMany('1s');
    await this.keepClosed('scheduler-finished', workflowId);
    await refuseMany('1h');
    await eventually(async () => !(await temporal.workflow.getHandle(workflowId).describe()).closeTime);
    await this.keep('scheduler-waiting', await this.asleep(workflowId));
    await this.continueAsNew('scheduler', workflowId);
    await this.continueAsNew('delivery', this.longWait);
  }

  private async continueAsNew(type, workflowId) {
    const handle = this.rig.temporal.workflow.getHandle(workflowId);
    const { runId } = await handle.describe();
    while ((await handle.describe()).runId === runId) {
      await handle.signal('wake');
      // A run cannot end while signals keep arriving during its task.
      await this.idle(workflowId);
    }
    await this.keep(`${type}-continued-as-new`, workflowId, runId);
    await this.keep(`${type}-after-continuing`, await this.asleep(workflowId));
  }

  private async subscribe(answer, fields = {}) {
    const path = `/${Object.keys(this.secrets).length}/${answer}`;
    const url = `http://user:password@127.0.0.1:${this.rig.receiver.port}${path}`;
    const webhook = await this.rig.api.addWebhook({ url, ...fields });
    this.secrets[path] = webhook.secret;
    return { ...webhook, path };
  }

  private async publish({ id, tenant }, fields = {}) {
    const rest = JSON.stringify({ type: 'order.paid', tenant, attributes: { region: 'br' }, ...fields });
    const { deliveries } = await this.rig.api.ok('POST', '/v1/events', `{"data":${DATA},${rest.slice(1)}`);
    return deliveries.find(({ webhookId }) => webhookId === id).id;
  }

  /** It then lets the worker's spare capacity come back, so that what follows gets workflows of its own. */
  private async publishBurst(tenant) {
    const event = `{"type":"order.paid","tenant":"${tenant}","data":${DATA}}`;
    const headers = { 'idempotency-key': tenant };
    await this.rig.api.ok('POST', '/v1/events/batches', `{"events":[${Array(18).fill(event)}]}`, headers);
    await sleep(2000);
  }

  /** Gives the id of its workflow. */
  private async deliver(webhook, status, fields = {}) {
    return `delivery/${(await this.rig.api.waitFor(await this.publish(webhook, fields), status)).id}`;
  }

  private inState(state, deliveryId) {
    return eventually(
      async () =>
        (await this.rig.sql('select from queue where id = $1 and state = $2', [deliveryId, state])).length,
    );
  }

  private async asleep(workflowId, timers = 1) {
    const handle = this.rig.temporal.workflow.getHandle(workflowId);
    await eventually(
      async () =>
        (await handle.fetchHistory()).events.filter((event) => event.timerStartedEventAttributes).length >=
        timers,
    );
    return workflowId;
  }

  private async idle(workflowId) {
    const handle = this.rig.temporal.workflow.getHandle(workflowId);
    await eventually(async () => !(await handle.describe()).raw.pendingWorkflowTask);
    return workflowId;
  }

  private async keepClosed(name, workflowId) {
    await eventually(
      async () => (await this.rig.temporal.workflow.getHandle(workflowId).describe()).closeTime,
    );
    await this.keep(name, workflowId);
  }

  private async cancelAsleep(name, workflowId) {
    await this.rig.temporal.workflow.getHandle(await this.asleep(workflowId)).cancel();
    await this.keepClosed(name, workflowId);
  }
}
