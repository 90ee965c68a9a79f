import { Worker } from '@temporalio/worker';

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
