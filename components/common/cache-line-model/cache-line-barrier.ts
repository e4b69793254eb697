import { type Band, inSequence, type LineCosts } from './cache-line.js';

/** A dissemination barrier. */
export interface BarrierShape {
  /** How many peers a thread waits for in each round: the paper's m. */
  readonly ways: readonly number[];
  readonly cost: Band;
}

/** Eq. 27 and 28. */
function priced({ memory, remote }: LineCosts, ways: readonly number[]): BarrierShape {
  const rounds = ways.map((m) => ({
    min: memory + m * remote,
    max: (memory + 2 * remote) * (m + 1),
  }));
  return { ways, cost: inSequence(rounds) };
}

/** Of equally fast shapes, the one that suffers least from line stealing. */
function cheaper(a: BarrierShape, b: BarrierShape): BarrierShape {
  return (b.cost.min - a.cost.min || b.cost.max - a.cost.max) < 0 ? b : a;
}

/** The barrier with the same `m` in every round. */
export function disseminationWith(costs: LineCosts, threads: number, m: number): BarrierShape {
  const ways: number[] = [];
  for (let heard = 1; heard < threads; heard *= m + 1) ways.push(m);
  return priced(costs, ways);
}

/** The best barrier with one `m` for all rounds. */
export function bestDissemination(costs: LineCosts, threads: number): BarrierShape {
  let best = disseminationWith(costs, threads, 1);
  for (let m = 2; m < threads; m++) best = cheaper(best, disseminationWith(costs, threads, m));
  return best;
}

/** The best barrier in which each round has its own `m`. */
export function bestMultiDissemination(costs: LineCosts, threads: number): BarrierShape {
  const known = new Map([[1, priced(costs, [])]]);
  function bestFor(count: number): BarrierShape {
    let best = known.get(count);
    if (best !== undefined) return best;
    best = priced(costs, [count - 1]);
    for (let m = 1; m < count - 1; m++) {
      const rest = bestFor(Math.ceil(count / (m + 1)));
      best = cheaper(best, priced(costs, [m, ...rest.ways]));
    }
    known.set(count, best);
    return best;
  }
  return bestFor(threads);
}

/** The best case of Eq. 30 and 31: the fullest socket's barrier, and a flag from each other socket. */
export function perSocketBarrierCost(costs: LineCosts, perSocket: readonly number[]): number {
  const within = bestMultiDissemination(costs, Math.max(...perSocket)).cost.min;
  return within + costs.memory + (perSocket.length - 1) * costs.otherSocket;
}
