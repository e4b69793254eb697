// Each model with a machine's calibration put in.
import {
  averagedOverSockets,
  type Band,
  type LineCosts,
} from '../../components/common/cache-line-model/cache-line.js';
import {
  bestBranch,
  bestTree,
  type Crossings,
  type LevelCost,
} from '../../components/common/cache-line-model/cache-line-trees.js';
import type { Shape } from '../../framework/cli/model.js';
import {
  type Calibration,
  LINE_BYTES,
  lineCostsOf,
  linksOf,
  perByteOf,
  SEGMENT_BYTES,
  tauLopOf,
  workOf,
} from './calibration.js';
import { hockney, logGP, lognP, type MessageCost } from './message-models.js';
import type { Links, Work } from './numa-allreduce.js';
import type { TauLop } from './tau-lop.js';
import { xpmemAllreduceCost } from './xpmem-allreduce.js';

export interface Predictor {
  readonly model: string;
  predict(calibration: Calibration, shape: Shape, bytes: number): Band;
}

type Formula<Model, Cost = number> = (model: Model, ranks: number, bytes: number) => Cost;

export const ranksOf = ({ sockets, perSocket }: Shape): number => sockets * perSocket;
export const exactly = (time: number): Band => ({ min: time, max: time });

export function byTauLop(formula: Formula<TauLop>): Predictor {
  return {
    model: 'τ-Lop',
    predict(calibration, shape, bytes) {
      const [min, max] = (['min', 'max'] as const).map((bound) =>
        formula(tauLopOf(calibration, bound), ranksOf(shape), bytes),
      );
      return { min, max };
    },
  };
}

const MESSAGE_MODELS: Record<string, (calibration: Calibration) => MessageCost> = {
  Hockney: (calibration) => hockney(calibration.oneWay[0][1], perByteOf(calibration)),
  LogGP(calibration) {
    const { oneWay, sendOverhead: overhead, sendGap: gap } = calibration;
    const latency = Math.max(0, oneWay[0][1] - 2 * overhead);
    return logGP({ latency, overhead, gap, perByte: perByteOf(calibration) }, SEGMENT_BYTES);
  },
  log_nP: ({ oneWay }) => lognP(oneWay),
};

export function byMessages(formula: Formula<MessageCost>): Predictor[] {
  return Object.entries(MESSAGE_MODELS).map(([model, costOf]) => ({
    model,
    predict: (calibration, shape, bytes) =>
      exactly(formula(costOf(calibration), ranksOf(shape), bytes)),
  }));
}

export function byCacheLines(formula: Formula<LineCosts, Band>): Predictor {
  return {
    model: 'cache-line',
    predict(calibration, shape, bytes) {
      const sockets = Array<number>(shape.sockets).fill(shape.perSocket);
      return formula(averagedOverSockets(lineCostsOf(calibration), sockets), ranksOf(shape), bytes);
    },
  };
}

/** The slower of the tree in the root's socket and the branch into another. */
export function byCacheLineTree(level: LevelCost, crossings: Crossings): Predictor {
  return {
    model: 'cache-line',
    predict(calibration, { sockets, perSocket }) {
      const costs = lineCostsOf(calibration);
      const near = bestTree(costs, perSocket, level).cost;
      if (sockets === 1) return near;
      const far = bestBranch(costs, perSocket, level, crossings).cost;
      return { min: Math.max(near.min, far.min), max: Math.max(near.max, far.max) };
    },
  };
}

export function byNuma(
  reads: (links: Links, shape: Shape, lines: number) => number,
  workPerLine: (work: Work, shape: Shape) => number,
): Predictor {
  return {
    model: 'NUMA',
    predict(calibration, shape, bytes) {
      const lines = Math.ceil(bytes / LINE_BYTES);
      const work = lines * workPerLine(workOf(calibration), shape);
      return exactly(reads(linksOf(calibration), shape, lines) + work);
    },
  };
}

export const BY_XPMEM: Predictor = {
  model: 'XPMEM',
  predict({ exchange, combinePerByte: combine, near: { link } }, shape, bytes) {
    const copy = { startup: link.startup, perByte: link.perLine / LINE_BYTES };
    return exactly(xpmemAllreduceCost({ exchange, combine, copy }, ranksOf(shape), bytes));
  },
};
