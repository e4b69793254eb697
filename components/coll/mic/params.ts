import { param } from 'tsmpi/plugin/contract';

export const ALGORITHMS = {
  barrier: [
    'centralized_packed',
    'centralized_padded',
    'dissemination',
    'tree',
    'tournament',
    'binomial',
  ],
  bcast: ['centralized', 'double_buffered'],
} as const;

export const PARAMS = {
  barrier_algorithm: param.enum({
    choices: ALGORITHMS.barrier,
    default: 'tree',
    help: 'The barrier to use. The tree-shaped ones lead in the paper.',
  }),
  degree: param.int({
    default: 6,
    min: 1,
    max: 1024,
    help: "The degree of the tree barrier and of the tournament's release. The paper has 6.",
  }),
  bcast_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.bcast],
    default: 'auto',
    help: 'The broadcast to use; auto double-buffers what does not fit the data area.',
  }),
  data_area: param.size({
    default: 32 * 1024,
    min: 128,
    max: 2 ** 30,
    help: 'The memory that broadcasts pass through. The paper has 32k.',
  }),
};
