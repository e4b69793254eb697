import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { CACHE_LINE_BYTES, roundUp } from 'tsmpi/plugin/shared-memory';

export const ALGORITHMS = {
  barrier: ['fan_in_fan_out'],
  bcast: ['fan_out'],
  reduce: ['fan_in', 'reduce_scatter_gather'],
  allreduce: ['fan_in_fan_out', 'recursive_doubling', 'reduce_scatter_allgather'],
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
    help: 'Forces one allreduce algorithm.',
  }),
  banks: param.int({
    default: 2,
    min: 1,
    max: 64,
    help: 'The banks of segments. The paper has 2.',
  }),
  segments: param.int({
    default: 8,
    min: 1,
    max: 1024,
    help: 'The segments in each bank. The paper has 8.',
  }),
  fragment_size: param.size({
    default: 32 * 1024,
    min: 2 * CACHE_LINE_BYTES,
    max: 2 ** 24,
    help: "A rank's data area in a segment. The paper starts from 4k, and does best with 32k to 64k.",
  }),
  bcast_radix: param.int({
    default: 4,
    min: 1,
    max: 4096,
    help: "The radix of the broadcast tree. The paper's best is 2 for 8 bytes and 4 for large data.",
  }),
  fan_in_radix: param.int({
    default: 5,
    min: 1,
    max: 4096,
    help: "The radix of the tree up which reductions and barriers go. The paper's best is 5.",
  }),
  fan_out_radix: param.int({
    default: 5,
    min: 1,
    max: 4096,
    help: "The radix of the tree down which allreduce and barrier return. The paper's best is 5.",
  }),
  reduce_large: param.size({
    default: 32 * 1024,
    help: 'From this size, reductions scatter. The paper puts it somewhere between 1k and 1m.',
  }),
};

export type SmParams = ValuesOf<typeof PARAMS>;

/** A data area is two halves of whole cache lines. */
export function areaBytesOf(params: SmParams): number {
  return roundUp(params.fragment_size, 2 * CACHE_LINE_BYTES);
}
