// What `tsmpi model` predicts and measures.
import { ceilLog } from '../../components/common/cache-line-model/arithmetic.js';
import { bestDissemination } from '../../components/common/cache-line-model/cache-line-barrier.js';
import {
  BCAST_CROSSINGS,
  oneLineBcastLevel,
  oneLineReduceLevel,
  REDUCE_CROSSINGS,
} from '../../components/common/cache-line-model/cache-line-trees.js';
import { pingPongCost } from '../../components/common/cache-line-model/cache-line.js';
import { SEGMENT_BYTES } from './calibration.js';
import { bcastByMessages, doublingByMessages, ringByMessages } from './message-models.js';
import * as numa from './numa-allreduce.js';
import {
  BY_XPMEM,
  byCacheLines,
  byCacheLineTree,
  byMessages,
  byNuma,
  byTauLop,
  exactly,
  type Predictor,
} from './predictors.js';
import * as tauLop from './tau-lop.js';

export interface Workload {
  readonly name: string;
  readonly operation: Exchange | Collective;
  /** The component that must run a collective, and the algorithm if it has several. */
  readonly component?: string;
  readonly algorithm?: string;
  /** Parameters that make it so. */
  readonly mca?: Readonly<Record<string, number>>;
  /** An allreduce of ordinary arrays, which are copied for peers to read, and not of heap arrays. */
  readonly isStaged?: boolean;
  /** For scatter and allgather, of one rank's block. */
  readonly sizes: readonly number[];
  readonly predictors: readonly Predictor[];
  appliesTo?(ranks: number): boolean;
}

export type Exchange = 'send' | 'flag';
export type Collective = 'barrier' | 'bcast' | 'scatter' | 'allgather' | 'reduce' | 'allreduce';

/** The transport that τ-Lop describes: two copies, in segments. */
export const TWO_COPIES = { pml: 'ob1', btl: 'self,sm', btl_sm_fragment_size: SEGMENT_BYTES };

/** Keeps ordinary arrays ordinary, however often they are used. */
export const NEVER_ADOPT = { mpi_adopt_after: 0 };

// None is a size of the calibration, at which log_nP would be right by construction.
const MESSAGES = [4096, 131072, 1048576];
const VECTORS = [4096, 32768, 262144];
const SM_DEGREE = 2;

const numaAllreduce = (algorithm: string, predictor: Predictor): Workload => ({
  name: `allreduce numa/${algorithm}`,
  operation: 'allreduce',
  component: 'numa',
  algorithm,
  mca: NEVER_ADOPT,
  isStaged: true,
  sizes: VECTORS,
  predictors: [predictor],
});

export const WORKLOADS: readonly Workload[] = [
  {
    name: 'send',
    operation: 'send',
    sizes: MESSAGES,
    predictors: [
      byTauLop((model, _, bytes) => tauLop.messageCost(model, bytes)),
      ...byMessages((cost, _, bytes) => cost(bytes)),
    ],
  },
  {
    name: 'bcast tuned/binomial',
    operation: 'bcast',
    component: 'tuned',
    algorithm: 'binomial',
    sizes: MESSAGES,
    predictors: [byTauLop(tauLop.binomialBcastCost), ...byMessages(bcastByMessages)],
  },
  {
    name: 'scatter tuned/binomial',
    operation: 'scatter',
    component: 'tuned',
    algorithm: 'binomial',
    sizes: MESSAGES,
    predictors: [byTauLop(tauLop.binomialScatterCost), ...byMessages(doublingByMessages)],
  },
  {
    name: 'allgather tuned/recursive_doubling',
    operation: 'allgather',
    component: 'tuned',
    algorithm: 'recursive_doubling',
    sizes: MESSAGES,
    predictors: [byTauLop(tauLop.doublingAllgatherCost), ...byMessages(doublingByMessages)],
    appliesTo: (ranks) => 2 ** ceilLog(ranks) === ranks,
  },
  {
    name: 'allgather tuned/ring',
    operation: 'allgather',
    component: 'tuned',
    algorithm: 'ring',
    sizes: MESSAGES,
    predictors: [byTauLop(tauLop.ringAllgatherCost), ...byMessages(ringByMessages)],
  },
  {
    name: 'bcast sm',
    operation: 'bcast',
    component: 'sm',
    mca: { coll_sm_fragment_size: SEGMENT_BYTES, coll_sm_bcast_radix: SM_DEGREE },
    sizes: MESSAGES,
    predictors: [
      byTauLop((model, ranks, bytes) => tauLop.treeBcastCost(model, ranks, bytes, SM_DEGREE)),
    ],
  },
  {
    name: 'flag ping-pong',
    operation: 'flag',
    sizes: [4],
    predictors: [byCacheLines((costs) => exactly(pingPongCost(costs, true)))],
  },
  {
    name: 'barrier cla',
    operation: 'barrier',
    component: 'cla',
    algorithm: 'dissemination',
    sizes: [0],
    predictors: [byCacheLines((costs, ranks) => bestDissemination(costs, ranks).cost)],
  },
  {
    name: 'bcast cla',
    operation: 'bcast',
    component: 'cla',
    sizes: [8],
    predictors: [byCacheLineTree(oneLineBcastLevel, BCAST_CROSSINGS)],
  },
  {
    name: 'reduce cla',
    operation: 'reduce',
    component: 'cla',
    sizes: [8],
    predictors: [byCacheLineTree(oneLineReduceLevel, REDUCE_CROSSINGS)],
  },
  numaAllreduce('tree', byNuma(numa.treeAllreduceCost, numa.treeWork)),
  numaAllreduce('dissemination', byNuma(numa.disseminationCost, numa.disseminationWork)),
  numaAllreduce('tiled', byNuma(numa.tiledAllreduceCost, numa.tiledWork)),
  {
    name: 'allreduce xpmem',
    operation: 'allreduce',
    component: 'xpmem',
    sizes: VECTORS,
    predictors: [BY_XPMEM],
  },
];

export function workloadsFor(ranks: number): Workload[] {
  return WORKLOADS.filter((workload) => workload.appliesTo?.(ranks) ?? true);
}
