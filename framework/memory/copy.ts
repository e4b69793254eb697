import type { TypedArray } from '../base/views.js';
import { native, type Window } from '../native/binding.js';

/** What the addon can copy and reduce: an array of this rank, or a window on a peer's. */
export type Memory = TypedArray | Window;

/** Copies `bytes` bytes between byte offsets, without making a view. */
export function copyBytes(
  target: Memory,
  targetOffset: number,
  source: Memory,
  sourceOffset: number,
  bytes: number,
): void {
  native().copy(target, targetOffset, source, sourceOffset, bytes);
}
