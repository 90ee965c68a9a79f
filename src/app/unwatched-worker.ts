import { asyncLocalStorage } from '@temporalio/activity';
import { Worker } from '@temporalio/worker';
import { mapValues } from '../core/collections.js';

type CreatorArguments = Parameters<(typeof Worker)['createWorkflowCreator']>;

/**
 * The SDK guards every call into a workflow against an endless loop, and Node starts a thread for each guard:
 * about ten for one delivery. Our workflows await in every loop, so the guard is left off.
 */
export class UnwatchedWorker extends Worker {
  protected static override createWorkflowCreator(...[bundle, options, logger]: CreatorArguments) {
    const isolateExecutionTimeoutMs = undefined as unknown as number;
    return Worker.createWorkflowCreator(bundle, { ...options, isolateExecutionTimeoutMs }, logger);
  }
}

/**
 * The SDK tracks which activity each promise belongs to, and on Node 20 that slows every promise in the process. Our
 * activities never ask for their context, so each turns the tracking off again as it starts.
 */
export function untracked(activities: object): object {
  return mapValues(
    activities as Record<string, (...args: unknown[]) => unknown>,
    (activity) =>
      (...args: unknown[]) => {
        asyncLocalStorage.disable();
        return activity(...args);
      },
  );
}
