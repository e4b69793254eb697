import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { Fabric } from 'tsmpi/plugin/fabric';
import { FRAGMENT_LIMIT } from './message.js';

export const PARAMS = {
  ...Fabric.PARAMS,
  if_include: param.string({
    default: '',
    help: 'For a provider on sockets: the only interfaces to use between nodes.',
  }),
  if_exclude: param.string({
    default: '',
    help: 'For a provider on sockets: interfaces or subnets not to use between nodes.',
  }),
  eager_limit: param.size({
    default: FRAGMENT_LIMIT,
    max: FRAGMENT_LIMIT,
    help: 'The largest message that is sent before its receive is known.',
  }),
  min_size: param.size({
    default: 64 * 1024,
    help: 'The smallest message that goes by remote memory access.',
  }),
  timeout: param.int({
    default: 60,
    min: 1,
    max: 36_000,
    help: 'The seconds for which a peer may be silent at start-up, or its host out of reach later.',
  }),
};

export type OfiParams = ValuesOf<typeof PARAMS>;
