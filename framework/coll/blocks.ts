import { lengthOf, slice, type TypedArray } from '../base/views.js';

/** Where each rank's part of an array lies, in elements. */
export interface Blocks {
  readonly counts: readonly number[];
  readonly offsets: readonly number[];
}

/** The part of a buffer that is one rank's block. */
export function blockOf<T extends TypedArray>(array: T, blocks: Blocks, index: number): T {
  const start = blocks.offsets[index];
  return slice(array, start, start + blocks.counts[index]);
}

/** Blocks that follow each other without gaps. */
export function packedBlocks(counts: readonly number[]): Blocks {
  let end = 0;
  return { counts, offsets: counts.map((count) => (end += count) - count) };
}

/**
 * Parts `first` up to `end` of an array that is cut into `parts` nearly equal ones. No group of
 * `width` elements is split, and parts may be empty.
 */
export function partsOf<T extends TypedArray>(
  array: T,
  parts: number,
  first: number,
  end: number = first + 1,
  width: number = 1,
): T {
  const groups = lengthOf(array) / width;
  const boundary = (part: number): number => Math.floor((groups * part) / parts) * width;
  return slice(array, boundary(first), boundary(end));
}
