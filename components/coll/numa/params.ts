import { param, type ValuesOf } from 'tsmpi/plugin/contract';

export const ALGORITHMS = {
  barrier: ['tree'],
  bcast: ['one_stage', 'two_stage'],
  scatter: ['one_stage', 'two_stage'],
  reduce: ['tree', 'tiled'],
  allreduce: ['tree', 'dissemination', 'tiled'],
} as const;

export const PARAMS = {
  allreduce_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.allreduce],
    default: 'auto',
    help: 'The allreduce to use; auto takes the tree below tiled_from, and tiles from there.',
  }),
  reduce_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.reduce],
    default: 'auto',
    help: 'The reduce to use; auto chooses as for allreduce.',
  }),
  tiled_from: param.size({
    default: 16 * 1024,
    help: 'From this size a reduction is tiled. The paper has 16k on Westmere and 14k on Magny-Cours.',
  }),
  radix: param.int({
    default: 2,
    min: 2,
    max: 1024,
    help: 'The size of a group in each round of the tree. The paper finds 2 best.',
  }),
  bcast_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.bcast],
    default: 'auto',
    help: 'The stages of bcast and scatter, and of the end of allreduce and barrier; auto goes by two_stage_from.',
  }),
  two_stage_from: param.int({
    default: 4,
    min: 1,
    help: 'From this many sockets a broadcast has two stages. In the paper one wins on 2, and two on 4.',
  }),
  in_place_from: param.size({
    default: 32 * 1024,
    min: 1,
    help: 'From this size an input that others can map is read where it lies. Smaller ones are copied.',
  }),
  strip: param.size({
    default: 128 * 1024,
    min: 64,
    max: 64 * 1024 * 1024,
    help: "The longest piece of a vector to work on. It shrinks until a socket's pieces fit the last-level cache.",
  }),
};

export type NumaParams = ValuesOf<typeof PARAMS>;
