import type { Band } from '../../components/common/cache-line-model/cache-line.js';
import type { Shape } from '../../framework/cli/model.js';
import { ranksOf } from './predictors.js';
import type { Survey } from './survey.js';
import { WORKLOADS, workloadsFor } from './workloads.js';

export interface Estimate {
  readonly workload: string;
  readonly bytes: number;
  readonly model: string;
  readonly predicted: Band;
}

export interface Comparison extends Estimate {
  readonly measured: number;
  /** As a fraction of the measured time. Negative if the model is too hopeful. */
  readonly error: number;
}

export type Prediction = Estimate & Shape;

/** Measured from the nearer edge of the band, and so 0 inside it. */
export function relativeError({ min, max }: Band, measured: number): number {
  return (Math.min(max, Math.max(min, measured)) - measured) / measured;
}

export function compare({ machine, calibration, measurements }: Survey): Comparison[] {
  const shape = { sockets: machine.sockets, perSocket: Math.ceil(machine.ranks / machine.sockets) };
  return measurements.flatMap(({ workload, bytes, nanoseconds: measured, emptyCall = 0 }) => {
    const predictors = WORKLOADS.find(({ name }) => name === workload)?.predictors ?? [];
    return predictors.map(({ model, predict }) => {
      const { min, max } = predict(calibration, shape, bytes);
      const predicted = { min: min + emptyCall, max: max + emptyCall };
      const error = relativeError(predicted, measured);
      return { workload, bytes, model, predicted, measured, error };
    });
  });
}

/** Only collectives, since an exchange between two ranks does not depend on the others. */
export function predictFor({ calibration }: Survey, shape: Shape): Prediction[] {
  const collectives = workloadsFor(ranksOf(shape)).filter(({ component }) => component);
  return collectives.flatMap(({ name: workload, sizes, predictors }) =>
    sizes.flatMap((bytes) =>
      predictors.map(({ model, predict }) => {
        const predicted = predict(calibration, shape, bytes);
        return { workload, bytes, model, ...shape, predicted };
      }),
    ),
  );
}
