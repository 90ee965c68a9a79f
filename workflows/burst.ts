import { setCurrentDetails, upsertSearchAttributes, workflowInfo } from '@temporalio/workflow';
import { type BurstResult, searchAttributesOf } from '../src/core/workflow-contract.js';
import { describeBurst } from './descriptions.js';
import { sending } from './shared.js';

/**
 * One attempt for each of many deliveries. Each result is recorded as it comes, so whatever becomes of this
 * workflow, only what was unrecorded returns to the gate, when its lease runs out.
 */
export async function burst(): Promise<BurstResult> {
  const result = await sending.sendBurst(workflowInfo().workflowId.slice('burst/'.length));
  setCurrentDetails(describeBurst(result));
  const shared = searchAttributesOf(result.labels ?? {});
  if (shared.length > 0) upsertSearchAttributes(shared);
  return result;
}
