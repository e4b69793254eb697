import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { STEERING_PARAMS } from 'tsmpi/plugin/steering';

export const PARAMS = {
  ...STEERING_PARAMS,
  bandwidth: param.float({
    default: 5000,
    min: 1e-6,
    help: 'In MB/s. It gives the transfer time that the time from isend to wait is compared with.',
  }),
  overlap: param.float({
    default: 0.5,
    min: 0,
    help: 'The part of the transfer time that must pass between isend and wait. The paper has 0.5.',
  }),
  samples: param.int({
    default: 3,
    min: 1,
    help: 'How many such sends in a row make a rank ask for a higher limit.',
  }),
  max_limit: param.size({
    default: 8 * 2 ** 20 + 1024,
    help: 'The highest eager limit that a pair may agree on.',
  }),
  max_pools: param.int({
    default: 20,
    min: 0,
    help: 'How many different limits a rank keeps buffers for. The paper has 20.',
  }),
  buffers: param.int({
    default: 4,
    min: 1,
    max: 1024,
    help: 'The buffers that a rank posts for each peer with a raised limit.',
  }),
};

export type AdaptiveParams = ValuesOf<typeof PARAMS>;
