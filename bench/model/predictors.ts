// Each model with a machine's calibration put in.
import {
  averagedOverSockets,
  type Band,
  type LineCosts,
} from '../../components/common/cache-line-model/cache-line.js';
import type { Shape } from '../../framework/cli/model.js';
import {
  type Calibration,
  lineCostsOf,
  linksOf,
  perByteOf,
  SEGMENT_BYTES,
  tauLopOf,
} from './calibration.js';
import { hockney, logGP, lognP, type MessageCost } from './message-models.js';
import type { Links } from './numa-allreduce.js';
import type { TauLop } from './tau-lop.js';
import { xpmemAllreduceCost } from './xpmem-allreduce.js';

export interface Predictor {
  readonly model: string;
  predict(calibration: Calibration, shape: Shape, bytes: number): Band;
}

type Formula<Model, Cost = number> = (model: Model, ranks: number, bytes: number) => Cost;

const LINE_BYTES = 64;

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

export function byNuma(formula: (links: Links, shape: Shape, lines: number) => number): Predictor {
  return {
    model: 'NUMA',
    predict: (calibration, shape, bytes) =>
      exactly(formula(linksOf(calibration), shape, Math.ceil(bytes / LINE_BYTES))),
  };
}

export const BY_XPMEM: Predictor = {
  model: 'XPMEM',
  predict({ exchange, combinePerByte: combine, near: { link } }, shape, bytes) {
    const copy = { startup: link.startup, perByte: link.perLine / LINE_BYTES };
    return exactly(xpmemAllreduceCost({ exchange, combine, copy }, ranksOf(shape), bytes));
  },
};
