import { type OperationName, withNonBlockingForms } from '../base/operations.js';
import type { Reduction } from './collectives.js';
import type { Call } from './contract.js';

const REDUCTIONS = withNonBlockingForms(['reduce', 'allreduce', 'reduceScatter', 'scan', 'exscan']);

/** A call of this size for which to explain the choice. Reductions are taken to be on doubles. */
export function typicalCall(operation: OperationName, bytes: number, op: Reduction): Call {
  return REDUCTIONS.includes(operation)
    ? { bytes, op, elementBytes: Float64Array.BYTES_PER_ELEMENT }
    : { bytes, op: undefined, elementBytes: 1 };
}
