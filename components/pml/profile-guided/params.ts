import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { STEERING_PARAMS } from 'tsmpi/plugin/steering';
import { PROTOCOLS } from './model.js';

export const PARAMS = {
  ...STEERING_PARAMS,
  protocol: param.enum({
    choices: ['auto', ...PROTOCOLS],
    default: 'auto',
    help: 'Forces one protocol; auto profiles each phase that comm.phase(n) marks.',
  }),
  warmup: param.int({
    default: 0,
    min: 0,
    help: 'The iterations of a phase that pass before the two that are profiled.',
  }),
  cache_correction: param.bool({
    default: false,
    help: 'Judges the copying protocols by an iteration with dummy copies. It needs a warm-up.',
  }),
  area_size: param.size({
    default: 16 * 2 ** 20,
    help: 'What a receiver sets aside for the post-copy messages of one sender.',
  }),
  copy_bandwidth: param.float({
    default: 10_000,
    min: 1e-6,
    help: "The model's local copy, in MB/s.",
  }),
  remote_bandwidth: param.float({
    default: 5000,
    min: 1e-6,
    help: "The model's read from or write to another rank, in MB/s.",
  }),
  call_time: param.float({
    default: 1,
    min: 0,
    help: "The model's overhead of a call, in microseconds.",
  }),
};

export type ProfileParams = ValuesOf<typeof PARAMS>;
