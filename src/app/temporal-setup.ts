import {
  type Client,
  isGrpcServiceError,
  ScheduleAlreadyRunning,
  ScheduleNotFoundError,
  type ScheduleSpec,
} from '@temporalio/client';
import type { NativeConnection } from '@temporalio/worker';
import type { Logger } from 'pino';
import { SetupError } from '../core/errors.js';
import { SEARCH_ATTRIBUTES } from '../core/workflow-contract.js';
import type { Settings } from './settings.js';

const GRPC = {
  invalidArgument: 3,
  notFound: 5,
  alreadyExists: 6,
  denied: 7,
  unimplemented: 12,
  unauthenticated: 16,
};
const KEYWORD = 2;
const HOUR_MS = 3_600_000;
const ATTRIBUTE_NAMES = Object.values(SEARCH_ATTRIBUTES);

function grpcCodeOf(error: unknown): number | undefined {
  if (isGrpcServiceError(error)) return error.code;
  return error instanceof Error ? grpcCodeOf(error.cause) : undefined;
}

const isRefusal = (error: unknown) => [GRPC.denied, GRPC.unimplemented].includes(grpcCodeOf(error) ?? 0);

interface Recurring {
  workflowType: string;
  spec: ScheduleSpec;
  /** The same spec for the Temporal command line. */
  flag: string;
}

function recurringOf(settings: Settings): Recurring[] {
  const [hour = 0, minute = 0] = settings.HOOKWRIGHT_DIGEST_AT.split(':').map(Number);
  const seconds = Math.max(1, Math.floor(Math.min(HOUR_MS, settings.HOOKWRIGHT_RETENTION / 4) / 1000));
  return [
    {
      workflowType: 'digest',
      spec: { calendars: [{ hour, minute }] },
      flag: `--cron '${minute} ${hour} * * *'`,
    },
    {
      workflowType: 'retention',
      spec: { intervals: [{ every: seconds * 1000 }] },
      flag: `--interval ${seconds}s`,
    },
  ];
}

/** Gives the namespace our search attributes and schedules. */
export class TemporalSetup {
  private readonly namespace: string;
  private mayNotSchedule = false;

  constructor(
    private readonly client: Client,
    private readonly connection: NativeConnection,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {
    this.namespace = settings.TEMPORAL_NAMESPACE;
  }

  apply(): Promise<void> {
    return this.client.withDeadline(Date.now() + 30_000, async () => {
      await this.addSearchAttributes();
      for (const recurring of recurringOf(this.settings)) await this.putSchedule(recurring);
    });
  }

  /** A schedule that is gone is the sign that Temporal has lost its store. */
  async repair(): Promise<void> {
    if (this.mayNotSchedule) return;
    try {
      await this.client.withDeadline(Date.now() + 5000, () => this.scheduleOf('digest').describe());
    } catch (error) {
      if (!(error instanceof ScheduleNotFoundError)) throw error;
      this.log.warn(
        'Temporal has lost our schedules, so they and the search attributes are registered again',
      );
      await this.apply();
    }
  }

  private async addSearchAttributes(): Promise<void> {
    const { namespace } = this;
    const missing: string[] = [];
    for (const name of ATTRIBUTE_NAMES) if (!(await this.canSearchBy(name))) missing.push(name);
    if (missing.length === 0) return;
    const searchAttributes = Object.fromEntries(missing.map((name) => [name, KEYWORD]));
    try {
      await this.connection.operatorService.addSearchAttributes({ namespace, searchAttributes });
    } catch (error) {
      if (grpcCodeOf(error) === GRPC.alreadyExists) return;
      if (!isRefusal(error) && grpcCodeOf(error) !== GRPC.invalidArgument) throw error;
      throw new SetupError(
        'Temporal would not let us register our search attributes. Have an administrator run:\n' +
          `  temporal operator search-attribute create --namespace ${namespace} ` +
          `${missing.map((name) => `--name ${name} --type Keyword`).join(' ')}\n` +
          `or, on Temporal Cloud:\n  tcld namespace search-attributes add --namespace ${namespace} ` +
          missing.map((name) => `--search-attribute ${name}=Keyword`).join(' '),
      );
    }
  }

  /** By a query, because Temporal Cloud lets no worker list the attributes. */
  private async canSearchBy(name: string): Promise<boolean> {
    const { namespace } = this;
    try {
      await this.connection.workflowService.countWorkflowExecutions({ namespace, query: `${name} = 'none'` });
      return true;
    } catch (error) {
      const code = grpcCodeOf(error);
      if (code === GRPC.invalidArgument || code === GRPC.unimplemented) return false;
      if (code === GRPC.notFound) {
        throw new SetupError(
          `Temporal has no namespace named ${namespace}. Set TEMPORAL_NAMESPACE, or run:\n` +
            `  temporal operator namespace create --namespace ${namespace}`,
        );
      }
      if (code !== GRPC.denied && code !== GRPC.unauthenticated) throw error;
      throw new SetupError(
        `Temporal refuses us the namespace ${namespace}. Check TEMPORAL_API_KEY or TEMPORAL_TLS_*.`,
      );
    }
  }

  private scheduleOf(workflowType: string) {
    return this.client.schedule.getHandle(`${this.settings.HOOKWRIGHT_TASK_QUEUE}-${workflowType}`);
  }

  private async putSchedule({ workflowType, spec, flag }: Recurring): Promise<void> {
    const taskQueue = this.settings.HOOKWRIGHT_TASK_QUEUE;
    const handle = this.scheduleOf(workflowType);
    const { scheduleId } = handle;
    const action = { type: 'startWorkflow', workflowType, taskQueue, workflowId: scheduleId } as const;
    try {
      await this.client.schedule
        .create({ scheduleId, spec, action, policies: { catchupWindow: '23h' } })
        .catch((error) => {
          if (!(error instanceof ScheduleAlreadyRunning)) throw error;
          return handle.update((previous) => ({ ...previous, spec }));
        });
    } catch (error) {
      if (!isRefusal(error)) throw error;
      this.mayNotSchedule = true;
      this.log.warn(
        `Temporal would not let us manage the ${workflowType} schedule. Unless it exists, have an administrator run: ` +
          `temporal schedule create --namespace ${this.namespace} --schedule-id ${scheduleId} ${flag} ` +
          `--workflow-id ${scheduleId} --type ${workflowType} --task-queue ${taskQueue}`,
      );
    }
  }
}
