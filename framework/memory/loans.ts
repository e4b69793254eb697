import { native, nativePins, type Window } from '../native/binding.js';
import type { TypedArray } from './views.js';

/** As in windows.c: the low bits of a window are its slot, and slots are reused. */
const SLOT_MASK = 2 ** 18 - 1;

// By slot. They keep an array allocated even if the call that lent it fails and forgets it.
const arrays: (TypedArray | undefined)[] = [];
const windows: Window[] = [];

/** Opens an array to the other threads of this process. */
export function beginLoan(array: TypedArray): Window {
  if (windows.length === 0) process.on('exit', abandonLoans);
  const window = native().lendWindow(array);
  arrays[window & SLOT_MASK] = array;
  windows[window & SLOT_MASK] = window;
  return window;
}

export function endLoan(window: Window): void {
  native().closeWindow(window);
  arrays[window & SLOT_MASK] = undefined;
}

/** A thread's arrays are freed as it ends, while a peer may be in the midst of copying one. */
function abandonLoans(): void {
  const pins = nativePins();
  if (pins === null) return;
  arrays.forEach((array, slot) => {
    if (array === undefined) return;
    pins.keepForEver(array);
    native().disownWindow(windows[slot]);
  });
}
