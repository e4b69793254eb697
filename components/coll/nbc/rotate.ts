import { type Schedule, slice } from 'tsmpi/plugin/algorithms';
import type { TypedArray } from 'tsmpi/plugin/contract';

/** Copies `source` so that it starts at element `by` of `target` and wraps round. */
export function rotate(
  schedule: Schedule,
  target: TypedArray,
  source: TypedArray,
  by: number,
): void {
  const { length } = source;
  schedule.copy(slice(target, by, length), slice(source, 0, length - by));
  schedule.copy(slice(target, 0, by), slice(source, length - by, length));
}
