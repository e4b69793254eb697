import { type Call, type Decline, decline } from 'tsmpi/plugin/contract';
import type { AlgorithmOf, Tuned, TunedParams } from './params.js';

/** Below this, log p steps save too little to pay for their extra copies. */
const MANY_RANKS = 8;

type Decisions = { [Operation in Tuned]: (call: Call) => AlgorithmOf<Operation> | Decline };

function isPowerOfTwo(size: number): boolean {
  return (size & (size - 1)) === 0;
}

/** Why an algorithm cannot do a call, if it cannot. */
export function refusal(
  operation: Tuned,
  algorithm: string,
  call: Call,
  size: number,
): Decline | undefined {
  if (algorithm === 'ring' && call.op?.commutative === false) {
    return decline('the ring reorders operands, and the operator does not commute');
  }
  if (operation === 'allgather' && algorithm === 'recursive_doubling' && !isPowerOfTwo(size)) {
    return decline(`recursive doubling needs a power of two of ranks, and there are ${size}`);
  }
  return undefined;
}

/** Small calls take the fewest steps, and large ones move the least data. */
export function decisionsFor(size: number, params: TunedParams): Decisions {
  const manySmallBlocks = (bytes: number): boolean =>
    size >= MANY_RANKS && bytes <= params.block_small;
  const treeOrLinear = ({ bytes }: Call): 'binomial' | Decline =>
    manySmallBlocks(bytes) ? 'binomial' : decline('a tree pays only for many small blocks');

  return {
    barrier: () => 'bruck',
    bcast: ({ bytes }) =>
      size >= MANY_RANKS && bytes >= params.bcast_large ? 'scatter_allgather' : 'binomial',
    reduce: ({ bytes }) => (bytes >= params.reduce_large ? 'rabenseifner' : 'binomial'),
    allreduce({ bytes, op }) {
      if (bytes < params.reduce_large) return 'recursive_doubling';
      const ringPays = bytes >= params.ring_large && !isPowerOfTwo(size);
      return ringPays && op?.commutative ? 'ring' : 'rabenseifner';
    },
    reduceScatter: () => 'ring',
    scan: () => 'recursive_doubling',
    exscan: () => 'recursive_doubling',
    gather: treeOrLinear,
    scatter: treeOrLinear,
    allgather({ bytes }) {
      if (bytes >= params.allgather_large) return 'ring';
      return isPowerOfTwo(size) ? 'recursive_doubling' : 'bruck';
    },
    allgatherv: () => 'ring',
    alltoall: ({ bytes }) => (manySmallBlocks(bytes) ? 'bruck' : 'pairwise'),
    alltoallv: () => 'pairwise',
  };
}
