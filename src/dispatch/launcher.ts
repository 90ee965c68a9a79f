import {
  type Client,
  WorkflowExecutionAlreadyStartedError,
  WorkflowNotFoundError,
  type WorkflowStartOptions,
} from '@temporalio/client';
import {
  type DeliveryInput,
  type Labels,
  searchAttributesOf,
  WAKE_SIGNAL,
  workflowIdOf,
} from '../core/workflow-contract.js';
import { cancelRecovery } from '../store/history/recoveries.js';
import type { Database } from '../store/postgres/database.js';
import { cancelWithoutWorkflow } from '../store/queue/requests.js';
import type { WorkflowLink } from '../store/queue/wake-ups.js';
import { cancelErasure } from '../store/retention/erasures.js';

const CALL_TIMEOUT_MS = 8000;

/** `stopped` means by an operator; `gone` that it never ran, has ended by itself, or was lost. */
export type WorkflowFate = 'running' | 'stopped' | 'gone';

type StartOptions = Omit<WorkflowStartOptions, 'taskQueue'>;

const unless = (expected: new (...args: never[]) => Error) => (error: unknown) => {
  if (!(error instanceof expected)) throw error;
  return undefined;
};

/** Starts and wakes workflows, under ids that make a repeat harmless. */
export class Launcher {
  constructor(
    private readonly client: Client,
    private readonly db: Database,
    private readonly taskQueue: string,
    private readonly onFailedStart: () => void,
  ) {}

  /** If an operator turns out to have stopped the workflow, the delivery is cancelled instead. */
  async wake(delivery: WorkflowLink): Promise<void> {
    const { id, tenant, webhookId, eventId, eventType } = delivery;
    const workflowId = workflowIdOf('delivery', id);
    if (delivery.isOpen) {
      if (await this.signal(workflowId)) return;
      const wasStopped = (await this.fateOf(workflowId)) === 'stopped';
      if (wasStopped) return cancelWithoutWorkflow(this.db, delivery);
    }
    const input: DeliveryInput = { deliveryId: id, tenant, webhookId, eventId, eventType };
    const staticSummary = `\`${eventType}\` to \`${webhookId}\``;
    await this.startOrSignal('delivery', { workflowId, args: [input], staticSummary }, input);
  }

  wakeScheduler(): Promise<void> {
    const staticSummary = 'The shared timer, for retries and scheduled events with no workflow of their own';
    // Every shared wait depends on it, so it leaves a dead worker sooner than other workflows do.
    const options = { workflowId: `${this.taskQueue}-scheduler`, staticSummary, workflowTaskTimeout: 4000 };
    return this.startOrSignal('scheduler', options);
  }

  async startBurst(id: string): Promise<void> {
    const options = { workflowId: workflowIdOf('burst', id) };
    const staticSummary = 'Attempts of many deliveries, which its result lists';
    // Its task then outlasts a 30 s timeout without calls to Temporal to extend it. The lease covers a dead worker.
    await this.start('burst', { ...options, staticSummary, workflowTaskTimeout: 40_000 });
  }

  /** Starts its workflow unless that runs, or cancels it if an operator has stopped that. */
  async ensure(type: 'recovery' | 'erasure', { id, ...labels }: Partial<Labels> & { id: string }) {
    const workflowId = workflowIdOf(type, id);
    const fate = await this.fateOf(workflowId);
    if (fate === 'stopped') await (type === 'recovery' ? cancelRecovery : cancelErasure)(this.db, id);
    const staticSummary =
      type === 'recovery'
        ? `Recovery for \`${labels.webhookId}\``
        : `Erasure of the events of \`${labels.tenant}\``;
    if (fate === 'gone') await this.start(type, { workflowId, args: [id], staticSummary }, labels);
  }

  async fateOf(workflowId: string): Promise<WorkflowFate> {
    const describe = () => this.client.workflow.getHandle(workflowId).describe();
    const status = (await this.call(describe).catch(unless(WorkflowNotFoundError)))?.status.name;
    if (status === 'RUNNING' || status === 'PAUSED') return 'running';
    return status === 'TERMINATED' || status === 'CANCELLED' ? 'stopped' : 'gone';
  }

  /** The deliveries whose workflow has been terminated since then. */
  terminatedSince(since: Date): Promise<string[]> {
    const query = `WorkflowType = 'delivery' and ExecutionStatus = 'Terminated' and CloseTime >= '${since.toISOString()}'`;
    return this.call(async () => {
      const ids: string[] = [];
      for await (const { workflowId, taskQueue } of this.client.workflow.list({ query })) {
        const id = /^delivery\/([\da-f-]{36})$/.exec(workflowId)?.[1];
        if (id && taskQueue === this.taskQueue) ids.push(id);
      }
      return ids;
    });
  }

  /** The run in the way may end between the two calls. */
  private async startOrSignal(type: string, options: StartOptions, labels: Partial<Labels> = {}) {
    while (!(await this.start(type, options, labels))) if (await this.signal(options.workflowId)) return;
  }

  /** Undefined when it is running already. */
  private start(type: string, own: StartOptions, labels: Partial<Labels> = {}) {
    const options = { ...own, taskQueue: this.taskQueue, typedSearchAttributes: searchAttributesOf(labels) };
    const start = () => this.client.workflow.start(type, { ...options, requestEagerStart: true });
    return this.call(start).catch((error) => {
      if (error instanceof WorkflowExecutionAlreadyStartedError) return undefined;
      this.onFailedStart();
      throw error;
    });
  }

  /** Undefined when it is not running. */
  private signal(workflowId: string) {
    const signal = () => this.client.workflow.getHandle(workflowId).signal(WAKE_SIGNAL);
    return this.call(signal).then(() => true, unless(WorkflowNotFoundError));
  }

  private call<Result>(request: () => Promise<Result>): Promise<Result> {
    return this.client.withDeadline(Date.now() + CALL_TIMEOUT_MS, request);
  }
}
