import {
  type Client,
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  type ScheduleSpec,
} from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import type { Logger } from 'pino';
import type { GivenSettings } from './settings.js';
import { addSearchAttributes, isRefusal } from './temporal-namespace.js';

const HOUR_MS = 3_600_000;
/** A digest that was missed while Temporal was down is still sent. */
const CATCH_UP = '23h';

interface Recurring {
  scheduleId: string;
  workflowType: string;
  spec: ScheduleSpec;
  /** Makes the same schedule with the Temporal command line. */
  command: string;
}

export function schedulesOf(settings: GivenSettings): [digest: Recurring, retention: Recurring] {
  const { TEMPORAL_NAMESPACE: namespace, HOOKWRIGHT_TASK_QUEUE: taskQueue } = settings;
  const [hour = 0, minute = 0] = settings.HOOKWRIGHT_DIGEST_AT.split(':').map(Number);
  const seconds = Math.max(1, Math.floor(Math.min(HOUR_MS, settings.HOOKWRIGHT_RETENTION / 4) / 1000));
  function recurring(workflowType: string, spec: ScheduleSpec, flag: string): Recurring {
    const scheduleId = `${taskQueue}-${workflowType}`;
    const command =
      `temporal schedule create --namespace ${namespace} --schedule-id ${scheduleId} ${flag} ` +
      `--catchup-window ${CATCH_UP} --workflow-id ${scheduleId} --type ${workflowType} --task-queue ${taskQueue}`;
    return { scheduleId, workflowType, spec, command };
  }
  return [
    recurring('digest', { calendars: [{ hour, minute }] }, `--cron '${minute} ${hour} * * *'`),
    recurring('retention', { intervals: [{ every: seconds * 1000 }] }, `--interval ${seconds}s`),
  ];
}

/** Gives the namespace our search attributes and schedules. */
export class TemporalSetup {
  private mayNotSchedule = false;

  constructor(
    private readonly client: Client,
    private readonly connection: NativeConnection,
    private readonly settings: GivenSettings,
    private readonly log: Logger,
  ) {}

  apply(): Promise<void> {
    return this.client.withDeadline(Date.now() + 30_000, async () => {
      await addSearchAttributes(this.connection, this.settings.TEMPORAL_NAMESPACE);
      for (const recurring of schedulesOf(this.settings)) await this.putSchedule(recurring);
    });
  }

  /** A schedule that is gone is the sign that Temporal has lost its store. */
  async repair(): Promise<void> {
    if (this.mayNotSchedule) return;
    const [{ scheduleId }] = schedulesOf(this.settings);
    try {
      await this.client.withDeadline(Date.now() + 5000, () =>
        this.client.schedule.getHandle(scheduleId).describe(),
      );
    } catch (error) {
      if (!(error instanceof ScheduleNotFoundError)) throw error;
      this.log.warn(
        'Temporal has lost our schedules, so they and the search attributes are registered again',
      );
      await this.apply();
    }
  }

  private async putSchedule({ scheduleId, workflowType, spec, command }: Recurring): Promise<void> {
    const taskQueue = this.settings.HOOKWRIGHT_TASK_QUEUE;
    const action = { type: 'startWorkflow', workflowType, taskQueue, workflowId: scheduleId } as const;
    try {
      await this.client.schedule
        .create({ scheduleId, spec, action, policies: { catchupWindow: CATCH_UP } })
        .catch((error) => {
          if (!(error instanceof ScheduleAlreadyRunning)) throw error;
          return this.client.schedule.getHandle(scheduleId).update((previous) => ({ ...previous, spec }));
        });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.mayNotSchedule = true;
      this.log.warn(
        `Temporal would not let us manage the ${workflowType} schedule. ` +
          `Unless it exists, have an administrator run: ${command}`,
      );
    }
  }
}
