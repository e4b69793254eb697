import type { CollComm } from '../../../framework/coll/comm.js';
import type { Call } from '../../../framework/coll/contract.js';
import { type Decline, decline } from '../../../framework/mca/component.js';

// The reasons for declining that shared-memory components have in common. Chain them with `??`.

/** Declines a communicator whose ranks are not all on one node. */
export function acrossNodes(comm: CollComm): Decline | undefined {
  return comm.onOneNode ? undefined : decline('the ranks are not all on one node');
}

/** Declines a communicator on which `UserBuffers` cannot work. */
export function cannotShareArrays(comm: CollComm): Decline | undefined {
  const { obstacleToExports } = comm.services.memory;
  return obstacleToExports === undefined ? acrossNodes(comm) : decline(obstacleToExports);
}

/** Declines an operator that does not commute, for an algorithm that leaves rank order. */
export function reordersOperands({ op }: Call): Decline | undefined {
  if (op === undefined || op.commutative) return undefined;
  return decline('it reorders operands, and the operator does not commute');
}

/** Declines an operator whose operands do not fit pieces of `fragmentBytes`. */
export function operandTooWide(
  { op, elementBytes }: Call,
  fragmentBytes: number,
): Decline | undefined {
  const bytes = (op?.width ?? 1) * elementBytes;
  if (bytes <= fragmentBytes) return undefined;
  return decline(`an operand of ${bytes} bytes does not fit a fragment of ${fragmentBytes}`);
}
