import type { BurstInput, BurstResult } from '../src/core/workflow-contract.js';
import { sending } from './shared.js';

/**
 * The first attempts of a group of deliveries. Each result is recorded as it comes, so whatever becomes of this
 * workflow, only what was unrecorded returns to the gate, when the group's lease runs out.
 */
export function burst(input: BurstInput): Promise<BurstResult> {
  return sending.sendBurst(input);
}
