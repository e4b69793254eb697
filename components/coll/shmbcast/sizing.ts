import { roundUp, roundUpToPages } from 'tsmpi/plugin/shared-memory';
import type { ShmbcastParams } from './params.js';

export interface QueueSize {
  readonly fragment: number;
  /** A multiple of `sets`. */
  readonly slots: number;
  readonly sets: number;
}

/**
 * Long fragments delay the first copy out, and short ones need more notifications. For a queue of b
 * bytes the sum of the two is least at a fragment of sqrt(b * wait_cost).
 */
export function sizeQueue(params: ShmbcastParams): QueueSize {
  const { sets, queue_budget: budget, largest_message: largest } = params;
  const fragment =
    budget > 0 ? roundUpToPages(Math.sqrt(budget * params.wait_cost)) : params.fragment;
  const limits: number[] = [];
  if (budget > 0) limits.push(Math.max(1, Math.floor(budget / fragment / sets)) * sets);
  if (largest > 0) limits.push(Math.ceil(largest / fragment));
  const slots = limits.length > 0 ? Math.min(...limits) : params.slots;
  return { fragment, slots: roundUp(slots, sets), sets };
}
