import { param, type Param, type ValuesOf } from 'tsmpi/plugin/contract';

export const ALGORITHMS = {
  barrier: ['bruck', 'binomial'],
  bcast: ['binomial', 'scatter_allgather'],
  reduce: ['binomial', 'rabenseifner'],
  allreduce: ['recursive_doubling', 'binomial', 'rabenseifner', 'ring'],
  reduceScatter: ['ring'],
  scan: ['recursive_doubling'],
  exscan: ['recursive_doubling'],
  gather: ['binomial'],
  scatter: ['binomial'],
  allgather: ['recursive_doubling', 'bruck', 'ring'],
  allgatherv: ['ring'],
  alltoall: ['bruck', 'pairwise'],
  alltoallv: ['pairwise'],
} as const;

export type Tuned = keyof typeof ALGORITHMS;
export type AlgorithmOf<Operation extends Tuned> = (typeof ALGORITHMS)[Operation][number];

function forced(operation: Tuned): Param<string> {
  return param.enum({
    choices: ['auto', ...ALGORITHMS[operation]],
    default: 'auto',
    help: `Forces one ${operation} algorithm, for the calls that it can do.`,
  });
}

export const PARAMS = {
  barrier_algorithm: forced('barrier'),
  bcast_algorithm: forced('bcast'),
  reduce_algorithm: forced('reduce'),
  allreduce_algorithm: forced('allreduce'),
  gather_algorithm: forced('gather'),
  scatter_algorithm: forced('scatter'),
  allgather_algorithm: forced('allgather'),
  alltoall_algorithm: forced('alltoall'),
  bcast_large: param.size({
    default: 512 * 1024,
    help: 'From this size, a broadcast among 8 ranks or more scatters and gathers.',
  }),
  reduce_large: param.size({
    default: 32 * 1024,
    help: 'From this size, reduce and allreduce share the vector out among the ranks.',
  }),
  ring_large: param.size({
    default: 1024 * 1024,
    help: 'From this size, allreduce takes the ring unless the ranks are a power of two.',
  }),
  block_small: param.size({
    default: 256,
    help: 'Up to this block size, gather, scatter and alltoall among 8 ranks or more take log p steps.',
  }),
  allgather_large: param.size({
    default: 8 * 1024,
    help: 'From this block size, allgather takes the ring.',
  }),
};

export type TunedParams = ValuesOf<typeof PARAMS>;
