import { type Client, ScheduleAlreadyRunning, ScheduleNotFoundError } from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import type { Logger } from 'pino';
import { SetupError } from '../core/errors.js';
import { Loop, type Pause, POLL_MS } from '../dispatch/loop.js';
import type { GivenSettings } from './settings.js';
import { addSearchAttributes, inspectSearchAttributes, isRefusal } from './temporal-namespace.js';
import { CATCH_UP, type Recurring, schedulesOf } from './temporal-schedules.js';

/** Short, since a starting worker waits for it, and a stopping one too. */
const STEP_TIMEOUT_MS = 3000;
/** A workflow that fails to start brings the next look forward. */
const PAUSE: Pause = { atLeastMs: POLL_MS, atMostMs: 60_000 };

/**
 * Gives the namespace our search attributes and schedules, and puts them back if Temporal loses its store.
 * Each has a loop of its own, since Temporal's visibility and its scheduler can fail while workflows run.
 */
export class TemporalSetup {
  readonly loops: [attributes: Loop, schedules: Loop];
  /** By id, the schedules that have been made or brought up to date, or that we may not manage. */
  private readonly schedules = new Map<string, 'current' | 'refused'>();

  constructor(
    private readonly client: Client,
    private readonly connection: NativeConnection,
    private readonly settings: GivenSettings,
    private readonly log: Logger,
  ) {
    this.loops = [
      new Loop('upkeep of Temporal’s search attributes', log, () => this.keepAttributes()),
      new Loop('upkeep of the digest and retention schedules', log, () => this.keepSchedules()),
    ];
  }

  /** One try that asks nothing of the scheduler. It rejects only if a setting is wrong; the loops see to the rest. */
  async begin(): Promise<void> {
    await this.keepAttributes().catch((error) => {
      if (error instanceof SetupError) throw error;
    });
    await Promise.allSettled(schedulesOf(this.settings).map((each) => this.briefly(() => this.create(each))));
  }

  readonly recheck = (): void => {
    for (const loop of this.loops) loop.kick();
  };

  private keepAttributes(): Promise<Pause> {
    const { TEMPORAL_NAMESPACE: namespace } = this.settings;
    return this.briefly(async () => {
      const { missing } = await inspectSearchAttributes(this.connection, namespace);
      if (missing.length > 0) await addSearchAttributes(this.connection, namespace, missing);
      return PAUSE;
    });
  }

  private async keepSchedules(): Promise<Pause> {
    for (const recurring of schedulesOf(this.settings)) await this.briefly(() => this.keep(recurring));
    return PAUSE;
  }

  private async keep(recurring: Recurring): Promise<void> {
    const { scheduleId, spec } = recurring;
    const handle = this.client.schedule.getHandle(scheduleId);
    const state = this.schedules.get(scheduleId);
    try {
      if (state === 'current') await handle.describe();
      else if (!state) {
        await handle.update((previous) => ({ ...previous, spec }));
        this.schedules.set(scheduleId, 'current');
      }
    } catch (error) {
      if (!(error instanceof ScheduleNotFoundError)) return this.giveUpIfRefused(recurring, error);
      if (state) this.log.warn(`Temporal has lost the schedule ${scheduleId}, so it is made again`);
      this.recheck();
      await this.create(recurring);
    }
  }

  private async create(recurring: Recurring): Promise<void> {
    const { scheduleId, workflowType, spec } = recurring;
    const taskQueue = this.settings.HOOKWRIGHT_TASK_QUEUE;
    const action = { type: 'startWorkflow', workflowType, taskQueue, workflowId: scheduleId } as const;
    try {
      await this.client.schedule.create({ scheduleId, spec, action, policies: { catchupWindow: CATCH_UP } });
      this.schedules.set(scheduleId, 'current');
    } catch (error) {
      if (!(error instanceof ScheduleAlreadyRunning)) this.giveUpIfRefused(recurring, error);
    }
  }

  private giveUpIfRefused({ scheduleId, workflowType, command }: Recurring, error: unknown): void {
    if (!isRefusal(error)) throw error;
    this.schedules.set(scheduleId, 'refused');
    this.log.warn(
      `Temporal would not let us manage the ${workflowType} schedule. ` +
        `Unless it exists, have an administrator run: ${command}`,
    );
  }

  private briefly<Result>(work: () => Promise<Result>): Promise<Result> {
    return this.client.withDeadline(Date.now() + STEP_TIMEOUT_MS, work);
  }
}
