import { nativePins } from '../native/binding.js';
import type { TypedArray } from './views.js';

/**
 * A hold on an array's memory. While a program runs it can transfer, detach or shrink a buffer,
 * which may free that memory. A pin keeps it allocated, so that a peer can safely reach it meanwhile.
 */
export interface Pin {
  release(): void;
}

/**
 * Makes a `Pin` for an array. Returns `undefined` if it cannot be pinned; then only its owner may
 * touch it.
 */
export function pin(array: TypedArray): Pin | undefined {
  const pins = nativePins();
  // Shrinking gives pages back to the system even while the allocation is held.
  if (pins === null || (array.buffer as { resizable?: boolean }).resizable) return undefined;
  const slot = pins.pin(array);
  return { release: () => pins.unpin(slot) };
}
