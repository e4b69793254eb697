import type { TypedArray } from '../base/views.js';
import { nativePins } from '../native/binding.js';

/**
 * A hold on an array's memory. While a program runs it can transfer, detach or shrink a buffer,
 * which may free that memory. A pin keeps it allocated, so that a peer can safely reach it meanwhile.
 */
export interface Pin {
  release(): void;
}

/**
 * Makes a `Pin` for an array that others will `read`, or also `write`. Returns `undefined` if its
 * memory could go all the same, as a native library's can; then only its owner may touch it.
 */
export function pin(array: TypedArray, access: 'read' | 'write' = 'write'): Pin | undefined {
  return pinIn(nativePins()?.pin(array, access === 'write'));
}

/** The nearest to a pin that memory of any origin allows. It needs the second addon. */
export function hold(array: TypedArray, access: 'read' | 'write'): Pin | undefined {
  return pinIn(nativePins()?.hold(array, access === 'write'));
}

function pinIn(slot: number | undefined): Pin | undefined {
  return slot === undefined ? undefined : { release: () => nativePins()!.unpin(slot) };
}
