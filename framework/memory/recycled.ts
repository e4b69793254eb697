// Arrays for whole messages. native/src/recycling.cc says why they are not ordinary ones.
import { nativePins } from '../native/binding.js';

const SMALLEST_RECYCLED = 16 * 1024;

/** A new array that must be written before it is read, since it may hold an earlier message. */
export function bytesToFill(length: number): Uint8Array {
  const recycled = length >= SMALLEST_RECYCLED ? nativePins()?.recycledBuffer(length) : undefined;
  return recycled === undefined ? new Uint8Array(length) : new Uint8Array(recycled);
}

export function totalLength(parts: readonly Uint8Array[]): number {
  return parts.reduce((sum, { length }) => sum + length, 0);
}

/** Copies the parts end to end, into a new array unless one is given. */
export function joined(
  parts: readonly Uint8Array[],
  whole: Uint8Array = bytesToFill(totalLength(parts)),
): Uint8Array {
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
