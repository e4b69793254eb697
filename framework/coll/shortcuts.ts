import type { Counter } from '../base/counters.js';
import { OPERATIONS } from '../base/operations.js';
import type { Shortcut } from './contract.js';

/** The shortcut of the algorithm that gets every call of one operation up to `limit` bytes. */
export interface KnownShortcut {
  /** @internal */
  readonly way: Shortcut;
  readonly limit: number;
  readonly calls: Counter;
  /** 1 if its calls are meetings, and otherwise 0. */
  readonly meetings: number;
}

/** By `Operation`. */
export type Shortcuts = (KnownShortcut | undefined)[];

export function noShortcuts(): Shortcuts {
  return OPERATIONS.map(() => undefined);
}
