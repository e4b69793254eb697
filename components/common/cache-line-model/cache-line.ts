// The model of Ramos and Hoefler, "Cache Line Aware Algorithm Design for Cache-Coherent
// Architectures": an algorithm costs the cache-line transfers on its critical path. Equations are
// numbered as there. All times are in nanoseconds.

/** The time to read one line, by where it is. */
export interface LineCosts {
  /** R_L: in the reader's own cache. */
  readonly local: number;
  /** R_R: in the cache of another core of the socket. */
  readonly remote: number;
  /** R_Q: in a cache of another socket. */
  readonly otherSocket: number;
  /** R_I: in memory. */
  readonly memory: number;
}

/** The best case, and the case in which pollers steal a line before every write to it. */
export interface Band {
  readonly min: number;
  readonly max: number;
}

/** A fit of the time to move several lines: q, o, c and p of Eq. 4 and 5. */
export interface MultiLineFit {
  readonly startup: number;
  readonly perLine: number;
  /** What each thread that copies at the same time adds to each line. */
  readonly congestion: number;
  /** The part of the start-up that short transfers do not pay. */
  readonly discount: number;
}

/** Two Xeon E5-2660. */
export const SANDY_BRIDGE = {
  lines: { local: 2.3, remote: 35, otherSocket: 94, memory: 70 },
  withinSocket: { startup: 63.4, perLine: 11.1, congestion: 0, discount: 0 },
  acrossSockets: { startup: 180.65, perLine: 7.5, congestion: 3, discount: 0 },
} as const;

/** Xeon Phi 5110P, which has one socket. The fit is for buffers in the Exclusive state. */
export const XEON_PHI = {
  lines: { local: 8.6, remote: 235.8, otherSocket: 235.8, memory: 277.7 },
  withinSocket: { startup: 1521, perLine: 76, congestion: 0, discount: 1096 },
} as const;

/** Eq. 1: half a round trip of one line, from a source buffer that is cached or not. */
export function pingPongCost(costs: LineCosts, cached: boolean): number {
  return (cached ? costs.local : costs.memory) + 2 * costs.remote;
}

/** Eq. 4 and 5: `threads` threads move `lines` lines each. */
export function multiLineCost(fit: MultiLineFit, lines: number, threads: number = 1): number {
  return fit.startup + (fit.perLine + fit.congestion * threads) * lines - fit.discount / lines;
}

/** Eq. 14 and 17: one writer notifies `readers` through one line. */
export function oneToManyCost({ memory, remote }: LineCosts, readers: number): Band {
  return { min: memory + remote, max: memory + readers * remote };
}

/** `writers` notify one reader through one counter. */
export function manyToOneCost({ memory, remote }: LineCosts, writers: number): Band {
  return { min: memory + writers * remote, max: memory + 2 * writers * remote };
}

/** The costs for threads spread over sockets, with `remote` the mean over all pairs of them. */
export function averagedOverSockets(costs: LineCosts, perSocket: readonly number[]): LineCosts {
  const pairsAmong = (threads: number): number => threads * (threads - 1);
  const pairs = pairsAmong(perSocket.reduce((sum, threads) => sum + threads, 0));
  const near = perSocket.reduce((sum, threads) => sum + pairsAmong(threads), 0);
  if (near === pairs) return costs;
  return { ...costs, remote: (near * costs.remote + (pairs - near) * costs.otherSocket) / pairs };
}

/** Steps that follow each other. */
export function inSequence(steps: readonly Band[]): Band {
  return {
    min: steps.reduce((sum, step) => sum + step.min, 0),
    max: steps.reduce((sum, step) => sum + step.max, 0),
  };
}
