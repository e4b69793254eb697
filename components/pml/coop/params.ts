import { param, type ValuesOf } from 'tsmpi/plugin/contract';
import { ENGINE_PARAMS } from 'tsmpi/plugin/engine';

export const PARAMS = {
  ...ENGINE_PARAMS,
  protocol: param.enum({
    choices: ['auto', 'hybrid', 'p2p', 'coll', 'load', 'hca', 'chunked', 'synergistic'],
    default: 'auto',
    help: 'Forces one rule for sharing the copy; auto and hybrid choose among them.',
  }),
  split_size: param.size({
    default: 128 * 1024,
    help: 'The smallest message of which both sides copy half. The paper has 32k.',
  }),
  large_size: param.size({
    default: 4 * 2 ** 20,
    help: 'With spare cores, hybrid copies a message in chunks from this size. The paper has 4m.',
  }),
  chunk_size: param.size({
    default: 512 * 1024,
    min: 64,
    help: 'The pieces of a chunked copy, between which other traffic moves.',
  }),
  spare_cores: param.enum({
    choices: ['auto', 'yes', 'no'],
    default: 'auto',
    help: 'Whether hybrid takes the node to have more cores than ranks.',
  }),
  hybrid_offload: param.bool({
    default: false,
    help: 'Lets hybrid hand part of a large message to the adapter, if there are spare cores.',
  }),
  hca_ratio: param.float({
    default: 0.5,
    min: 0,
    max: 1000,
    help: "The adapter's bandwidth divided by a CPU's, which sets its share of a striped copy.",
  }),
  offload_limit: param.int({
    default: 4,
    min: 0,
    help: 'With this many adapter copies in flight on the node, CPUs copy the next message.',
  }),
  small_block: param.size({
    default: 4 * 1024,
    min: 64,
    help: 'The block of a synergistic copy of up to six such blocks. The paper has 4k.',
  }),
  large_block: param.size({
    default: 12 * 1024,
    min: 64,
    help: 'The block of a longer synergistic copy. The paper has 12k.',
  }),
};

export type CoopParams = ValuesOf<typeof PARAMS>;
