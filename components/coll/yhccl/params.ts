import { param, type Param, type ValuesOf } from 'tsmpi/plugin/contract';
import { CACHE_LINE_BYTES, roundUp } from 'tsmpi/plugin/shared-memory';

export const REDUCTIONS = ['ma', 'socket_ma', 'dpml'] as const;
export type ReductionName = (typeof REDUCTIONS)[number];

export const ALGORITHMS = {
  bcast: ['pipelined'],
  allgather: ['pipelined'],
  reduce: REDUCTIONS,
  allreduce: REDUCTIONS,
  reduceScatter: REDUCTIONS,
};

function forced(operation: string): Param<ReductionName | 'auto'> {
  return param.enum({
    choices: ['auto', ...REDUCTIONS],
    default: 'auto',
    help: `Forces one ${operation} algorithm.`,
  });
}

export const PARAMS = {
  reduce_algorithm: forced('reduce'),
  allreduce_algorithm: forced('allreduce'),
  reduce_scatter_algorithm: forced('reduceScatter'),
  slice_size: param.size({
    default: 128 * 1024,
    min: CACHE_LINE_BYTES,
    max: 2 ** 24,
    help: 'The largest slice, Imax. The paper has 128k on its Xeon and 256k on its EPYC.',
  }),
  dpml_limit: param.size({
    default: 256 * 1024,
    help: "Up to this size of a rank's input, reductions take DPML. The paper suggests 256k.",
  }),
  dpml_block: param.size({
    default: 8 * 1024,
    min: CACHE_LINE_BYTES,
    max: 2 ** 24,
    help: "How much of a slice is reduced over all inputs at a time. The paper's best is 8k.",
  }),
  streaming: param.enum({
    choices: ['adaptive', 'always', 'never'],
    default: 'adaptive',
    help: 'When copies out bypass the cache. adaptive does so if the working set exceeds the cache.',
  }),
};

export type YhcclParams = ValuesOf<typeof PARAMS>;

export function sliceBytesOf(params: YhcclParams): number {
  return roundUp(params.slice_size, CACHE_LINE_BYTES);
}
