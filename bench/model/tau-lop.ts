// Rico-Gallego and Díaz-Martín, "τ-Lop: Modeling performance of shared memory MPI": an algorithm is
// a sequence of stages, and a stage costs one copy made while τ copies run at once. Equations are
// numbered as there. Times are in nanoseconds.
import { ceilLog, mean, sumOver } from '../../components/common/cache-line-model/arithmetic.js';

export interface TauLop {
  /** L(m, τ) */
  transfer(bytes: number, concurrent: number): number;
  /** S */
  readonly segmentBytes: number;
  /** o, paid once for each message. The paper's evaluation drops it. */
  readonly overhead: number;
}

/** The time l that one worker took for k segments. */
export type Timing = readonly [segments: number, nanoseconds: number];

/** L(S, τ) from a calibration. A ring's worker copies each segment twice, a broadcast's once. */
export function estimateTransfer(timings: readonly Timing[], setUp: 'ring' | 'broadcast'): number {
  const copies = setUp === 'ring' ? 2 : 1;
  return mean(timings.map(([segments, time]) => time / (copies * segments)));
}

/** Eq. 9: τ in each stage of a pipeline that copies each segment `copies` times. */
export function pipelineStages(segments: number, copies: number): number[] {
  const stages = segments + copies - 1;
  return Array.from({ length: stages }, (_, at) => Math.min(at + 1, stages - at, segments, copies));
}

function segmentsOf(model: TauLop, bytes: number): { count: number; size: number } {
  const count = Math.max(1, Math.ceil(bytes / model.segmentBytes));
  return { count, size: bytes / count };
}

/** Eq. 10 and 11, under the concurrency operator: `messages` ∥ T(m). */
export function messageCost(model: TauLop, bytes: number, messages: number = 1): number {
  const { count, size } = segmentsOf(model, bytes);
  const fillAndDrain = 2 * model.transfer(size, messages);
  return model.overhead + fillAndDrain + (count - 1) * model.transfer(size, 2 * messages);
}

/** Eq. 13 and 14. Unlike there, the last stage has only the messages that `ranks` need. */
export function binomialBcastCost(model: TauLop, ranks: number, bytes: number): number {
  return sumOver(ceilLog(ranks), (stage) =>
    messageCost(model, bytes, Math.min(2 ** stage, ranks - 2 ** stage)),
  );
}

/** Eq. 23, for blocks of `bytes`: each stage sends half as much as the last, twice as often. */
export function binomialScatterCost(model: TauLop, ranks: number, bytes: number): number {
  return sumOver(ceilLog(ranks), (stage) => {
    const { count, size } = segmentsOf(model, (bytes * ranks) / 2 ** (stage + 1));
    return model.overhead + count * model.transfer(size, 2 ** (stage + 1));
  });
}

/** Eq. 17: all ranks send and receive at once. */
export function exchangeCost(model: TauLop, ranks: number, bytes: number): number {
  const { count, size } = segmentsOf(model, bytes);
  return model.overhead + 2 * count * model.transfer(size, ranks);
}

/** Eq. 18 and 24, for a power of two of ranks. */
export function doublingAllgatherCost(model: TauLop, ranks: number, bytes: number): number {
  return sumOver(ceilLog(ranks), (stage) => exchangeCost(model, ranks, bytes * 2 ** stage));
}

/** Eq. 21. */
export function ringAllgatherCost(model: TauLop, ranks: number, bytes: number): number {
  return (ranks - 1) * exchangeCost(model, ranks, bytes);
}

/**
 * τ in each stage of Open MPI's coll/sm broadcast. The root copies a segment in every second stage.
 * An inner rank copies it to its own shared buffer and then to the user's; the leaves copy last.
 * The paper gives only some stages, and this schedule agrees with those.
 */
export function treeBcastStages(ranks: number, degree: number, segments: number): number[] {
  const depthOf = (rank: number): number => ceilLog((degree - 1) * (rank + 1) + 1, degree) - 1;
  const stagesOf = (rank: number): number[] => {
    if (rank === 0) return [0];
    const isLeaf = rank * degree + 1 >= ranks;
    return isLeaf ? [depthOf(ranks - 1)] : [depthOf(rank), depthOf(rank) + 1];
  };
  const stages: number[] = [];
  for (let rank = 0; rank < ranks; rank++) {
    for (const first of stagesOf(rank)) {
      for (let stage = first; stage < first + 2 * segments; stage += 2) {
        stages[stage] = (stages[stage] ?? 0) + 1;
      }
    }
  }
  return stages;
}

export function treeBcastCost(model: TauLop, ranks: number, bytes: number, degree: number): number {
  const { count, size } = segmentsOf(model, bytes);
  const stages = treeBcastStages(ranks, degree, count);
  return model.overhead + sumOver(stages.length, (at) => model.transfer(size, stages[at]));
}
