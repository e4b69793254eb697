import { MIN_FRAGMENT_LIMIT, param, type ValuesOf } from 'tsmpi/plugin/contract';

export const PARAMS = {
  if_include: param.string({
    default: '',
    help: 'The only interfaces to use between nodes, as in eth0,10.1.0.0/16.',
  }),
  if_exclude: param.string({
    default: '',
    help: 'Interfaces or subnets not to use between nodes. Loopback is left out anyway.',
  }),
  eager_limit: param.size({
    default: 64 * 1024,
    max: 2 ** 24,
    help: 'The largest message that is sent before its receive is known.',
  }),
  fragment_size: param.size({
    default: 64 * 1024,
    min: MIN_FRAGMENT_LIMIT,
    max: 2 ** 24,
    help: 'The pieces for a receive buffer that cannot be pinned. Raised to the eager limit.',
  }),
  timeout: param.int({
    default: 60,
    min: 1,
    max: 36_000,
    help: "The seconds for which a peer's host may be out of reach. A busy peer does not count.",
  }),
};

export type TcpParams = ValuesOf<typeof PARAMS>;
