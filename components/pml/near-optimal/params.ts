import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { STEERING_PARAMS } from 'tsmpi/plugin/steering';
import { PROTOCOLS } from './scenarios.js';

export const PARAMS = {
  ...STEERING_PARAMS,
  protocol: param.enum({
    choices: ['auto', ...PROTOCOLS],
    default: 'auto',
    help: 'Forces one protocol; auto follows the timing of earlier messages with the same tag.',
  }),
  samples: param.int({
    default: 3,
    min: 1,
    help: 'How many messages in a row must call for another protocol before auto takes it.',
  }),
  control_time: param.float({
    default: 3,
    min: 0,
    help: 'The microseconds that a control packet takes. Calls that lie closer are simultaneous.',
  }),
  delay: param.float({
    default: 10,
    min: 0,
    max: 1e7,
    help: "The most microseconds that a delayed protocol polls for the other side's packet.",
  }),
  copy_bandwidth: param.float({
    default: 10_000,
    min: 1e-6,
    help: 'Of a local copy, in MB/s.',
  }),
  adapter_bandwidth: param.float({
    default: 5000,
    min: 1e-6,
    help: "Of an adapter's write, in MB/s. copy_check_put has the write and the copy end together.",
  }),
  piece_size: param.size({
    default: 32 * 1024,
    min: 1,
    help: 'What copy_check_put copies between two polls.',
  }),
};

export type NearOptimalParams = ValuesOf<typeof PARAMS>;
