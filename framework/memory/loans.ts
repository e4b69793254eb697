import { atExit, Phase } from '../base/last-steps.js';
import type { TypedArray } from '../base/views.js';
import { native, nativePins, type Window } from '../native/binding.js';

/** As in windows.c: the low bits of a window are its slot, and slots are reused. */
const SLOT_MASK = 2 ** 18 - 1;

interface Loan {
  readonly window: Window;
  /** With its pin, it stays allocated even if the call that lent it fails and forgets it. */
  readonly array: TypedArray;
  readonly pin: number | undefined;
}

/** By slot. */
const loans: (Loan | undefined)[] = [];

/** Opens an array to the other threads of this process. */
export function beginLoan(array: TypedArray): Window {
  if (loans.length === 0) atExit(Phase.Release, abandonLoans);
  const window = native().lendWindow(array);
  loans[window & SLOT_MASK] = { window, array, pin: nativePins()?.hold(array, false) };
  return window;
}

export function endLoan(window: Window): void {
  native().closeWindow(window);
  const { pin } = loans[window & SLOT_MASK]!;
  loans[window & SLOT_MASK] = undefined;
  if (pin !== undefined) nativePins()!.unpin(pin);
}

/** A thread's arrays are freed as it ends, while a peer may be in the midst of copying one. */
function abandonLoans(): void {
  for (const loan of loans) {
    if (loan?.pin === undefined) continue;
    nativePins()!.keepForEver(loan.pin);
    native().disownWindow(loan.window);
  }
}
