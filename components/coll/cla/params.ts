import { CacheLineModel } from 'tsmpi/plugin/cache-line-model';
import { param, type Param, type ValuesOf } from 'tsmpi/plugin/contract';

export const ALGORITHMS = {
  barrier: ['dissemination', 'multi_dissemination', 'pairwise', 'socket_root'],
  bcast: ['one_line', 'multi_line'],
  reduce: ['one_line', 'multi_line'],
} as const;

function latency(nanoseconds: number, source: string): Param<number> {
  return param.float({
    default: nanoseconds,
    min: 0,
    help: `Nanoseconds to read a line from ${source}. The default is the paper's, for Sandy Bridge.`,
  });
}

function largest(operation: string): Param<number> {
  return param.size({ default: 2 ** 40, help: `The largest ${operation} to take.` });
}

export const PARAMS = {
  barrier_algorithm: param.enum({
    choices: ['auto', ...ALGORITHMS.barrier],
    default: 'auto',
    help: 'The barrier to use; auto takes multi_dissemination or socket_root, as the model says.',
  }),
  barrier_ways: param.int({
    default: 0,
    min: 0,
    help: 'Unless 0, the m of every round of the barrier, whatever the model says.',
  }),
  bcast_max: largest('broadcast'),
  reduce_max: largest('reduction'),
  chunk: param.size({
    default: 128 * 1024,
    min: 64,
    max: 64 * 1024 * 1024,
    help: "The piece of a long array that moves at a time. Two should fit a core's cache.",
  }),
  local_ns: latency(CacheLineModel.SANDY_BRIDGE.local, "the reader's own cache"),
  remote_ns: latency(CacheLineModel.SANDY_BRIDGE.remote, 'another core of the socket'),
  other_socket_ns: latency(CacheLineModel.SANDY_BRIDGE.otherSocket, 'another socket'),
  memory_ns: latency(CacheLineModel.SANDY_BRIDGE.memory, 'memory'),
  copy_startup_ns: param.float({
    default: 63.4,
    min: 0,
    help: "Nanoseconds to begin copying a run of another core's lines. The default is the paper's.",
  }),
  copy_line_ns: param.float({
    default: 11.1,
    min: 0,
    help: "Nanoseconds for each line of that run. The default is the paper's.",
  }),
};

export type ClaParams = ValuesOf<typeof PARAMS>;
