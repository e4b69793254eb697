// The names of the collectives.

export const BLOCKING_OPERATIONS = [
  'barrier',
  'bcast',
  'reduce',
  'allreduce',
  'reduceScatter',
  'scan',
  'exscan',
  'gather',
  'gatherv',
  'scatter',
  'scatterv',
  'allgather',
  'allgatherv',
  'alltoall',
  'alltoallv',
] as const;
/** Indexes into `OPERATIONS`. A non-blocking form comes `NonBlocking` places after its blocking one. */
export const enum Operation {
  Barrier,
  Bcast,
  Reduce,
  Allreduce,
  ReduceScatter,
  Scan,
  Exscan,
  Gather,
  Gatherv,
  Scatter,
  Scatterv,
  Allgather,
  Allgatherv,
  Alltoall,
  Alltoallv,
  NonBlocking,
}
export type BlockingName = (typeof BLOCKING_OPERATIONS)[number];
/** The name of a collective, blocking or not. */
export type OperationName = BlockingName | `i${BlockingName}`;

export function withNonBlockingForms(names: readonly BlockingName[]): readonly OperationName[] {
  return [...names, ...names.map((name) => `i${name}` as const)];
}

/** The operations that a rule can name. A non-blocking form is chosen apart from its blocking one. */
export const OPERATIONS = withNonBlockingForms(BLOCKING_OPERATIONS);

/** These have no size that all ranks know, so each of their calls counts as 0 bytes. */
export const SIZELESS_OPERATIONS = withNonBlockingForms([
  'barrier',
  'gatherv',
  'scatterv',
  'alltoallv',
]);
