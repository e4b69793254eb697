import { param, type ValuesOf } from 'tsmpi/plugin/contract';

export const ALGORITHMS = {
  bcast: ['linear'],
  reduce: ['linear', 'knomial'],
  allreduce: ['linear', 'knomial'],
  gather: ['linear'],
  scatter: ['linear'],
  allgather: ['linear'],
} as const;

export const PARAMS = {
  reduce_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.reduce],
    default: 'auto',
    help: 'Forces one reduce algorithm.',
  }),
  allreduce_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.allreduce],
    default: 'auto',
    help: 'Forces the reduction with which allreduce begins.',
  }),
  slots: param.int({
    default: 8,
    min: 1,
    max: 1024,
    help: "The slots of each rank's ring. The paper has 8.",
  }),
  fragment_size: param.size({
    default: 8 * 1024,
    min: 64,
    max: 2 ** 24,
    help: 'The size of a slot. The paper has 8k.',
  }),
  radix: param.int({
    default: 2,
    min: 2,
    max: 4096,
    help: 'The radix of the k-nomial tree. The paper measures 2.',
  }),
  reduce_large: param.size({
    default: 16 * 1024,
    help: 'From this size, reductions take the k-nomial tree. The paper finds 16k for 8 ranks.',
  }),
};

export type SharmParams = ValuesOf<typeof PARAMS>;
