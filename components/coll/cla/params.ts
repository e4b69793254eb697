import { CacheLineModel } from 'tsmpi/plugin/cache-line-model';
import { param, type Param } from 'tsmpi/plugin/contract';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import { PAYLOAD } from './handshake.js';

export const ALGORITHMS = {
  barrier: ['dissemination', 'multi_dissemination'],
  bcast: ['one_line'],
  reduce: ['one_line'],
} as const;

function latency(nanoseconds: number, source: string): Param<number> {
  return param.float({
    default: nanoseconds,
    min: 0,
    help: `Nanoseconds to read a line from ${source}. The default is the paper's, for Sandy Bridge.`,
  });
}

function largest(bytes: number, operation: string): Param<number> {
  return param.size({
    default: bytes,
    max: bytes,
    help: `The largest ${operation} to take. The default is all that fits one line.`,
  });
}

export const PARAMS = {
  barrier_algorithm: param.enum({
    choices: ALGORITHMS.barrier,
    default: 'multi_dissemination',
    help: 'Whether all rounds of the barrier have one m, or each has its own.',
  }),
  barrier_ways: param.int({
    default: 0,
    min: 0,
    help: 'Unless 0, the m of every round of the barrier, whatever the model says.',
  }),
  bcast_max: largest(CACHE_LINE_BYTES - PAYLOAD, 'broadcast'),
  reduce_max: largest(CACHE_LINE_BYTES, 'reduction'),
  local_ns: latency(CacheLineModel.SANDY_BRIDGE.local, "the reader's own cache"),
  remote_ns: latency(CacheLineModel.SANDY_BRIDGE.remote, 'another core of the socket'),
  other_socket_ns: latency(CacheLineModel.SANDY_BRIDGE.otherSocket, 'another socket'),
  memory_ns: latency(CacheLineModel.SANDY_BRIDGE.memory, 'memory'),
};
