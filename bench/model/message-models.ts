// The models that τ-Lop is compared with. Each prices one message and knows nothing of contention,
// so a collective costs the messages on its longest path. Times are in nanoseconds.
import {
  ceilLog,
  type Curve,
  interpolate,
  sumOver,
} from '../../components/common/cache-line-model/arithmetic.js';

export type MessageCost = (bytes: number) => number;

export interface LogGP {
  /** L */
  readonly latency: number;
  /** o */
  readonly overhead: number;
  /** g */
  readonly gap: number;
  /** G */
  readonly perByte: number;
}

/** α + mβ */
export function hockney(alpha: number, beta: number): MessageCost {
  return (bytes) => alpha + bytes * beta;
}

/** 2o + L + (m − 1)G, and a gap before each further segment. */
export function logGP(costs: LogGP, segmentBytes: number = Infinity): MessageCost {
  const { latency, overhead, gap, perByte } = costs;
  return (bytes) => {
    const segments = Math.max(1, Math.ceil(bytes / segmentBytes));
    return 2 * overhead + latency + (bytes - segments) * perByte + (segments - 1) * gap;
  };
}

/** log_nP with n = 2: two transfers, each half of the one-way time measured at that size. */
export function lognP(oneWay: Curve): MessageCost {
  return (bytes) => interpolate(oneWay, bytes);
}

export function bcastByMessages(cost: MessageCost, ranks: number, bytes: number): number {
  return ceilLog(ranks) * cost(bytes);
}

/** A binomial scatter and a recursive-doubling allgather alike, which is these models' weakness. */
export function doublingByMessages(cost: MessageCost, ranks: number, bytes: number): number {
  return sumOver(ceilLog(ranks), (stage) => cost((bytes * ranks) / 2 ** (stage + 1)));
}

export function ringByMessages(cost: MessageCost, ranks: number, bytes: number): number {
  return (ranks - 1) * cost(bytes);
}
