import { TREE_SHAPES } from 'tsmpi/plugin/algorithms';
import { param, type ValuesOf } from 'tsmpi/plugin/contract';

export const PARAMS = {
  tree: param.enum({
    choices: TREE_SHAPES,
    default: 'kary',
    help: 'The tree along which notifications travel. The paper finds binary and ternary trees best.',
  }),
  radix: param.int({ default: 2, min: 2, max: 1024, help: 'The k of the kary and knomial trees.' }),
  slots: param.int({
    default: 8,
    min: 1,
    max: 65536,
    help: "Buffers in each rank's queue, rounded up to whole sets. The paper has 8, and 64 in its benchmarks.",
  }),
  fragment: param.size({
    default: 8 * 1024,
    min: 1,
    max: 64 * 1024 * 1024,
    help: 'The size of a buffer. The paper has 8k.',
  }),
  sets: param.int({
    default: 2,
    min: 1,
    max: 1024,
    help: 'The parts of a queue that are claimed and released as one. The paper has 2.',
  }),
  queue_budget: param.size({
    default: 0,
    help: "Unless 0, the memory for each rank's buffers, from which fragment and slots are derived.",
  }),
  wait_cost: param.float({
    default: 50,
    min: 1,
    help: 'For queue_budget: the bytes that can be copied during one wait for a notification. The paper has 50.',
  }),
  largest_message: param.size({
    default: 0,
    help: 'Unless 0, the queue gets as many slots as this message needs, within queue_budget if that is set.',
  }),
};

export type ShmbcastParams = ValuesOf<typeof PARAMS>;
