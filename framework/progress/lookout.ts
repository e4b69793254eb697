import type { MpiError } from '../base/errors.js';
import type { Condition, Pending } from './pending.js';
import type { Waiting } from './wait-report.js';

/** What the progress loop tells of its waits. The watchdog is the one that listens. */
export interface Lookout {
  /** Whether other ranks can see that this one is stuck, and may ring it to make it look. */
  readonly isStalled: boolean;
  /** The longest that the rank should sleep before it looks again, in milliseconds. */
  readonly pause: number;
  /** The rank has found work. */
  onActivity(): void;
  /** The program goes on, or waits for something else. */
  endWait(): void;
  /** A blocked rank has polled in vain. Returns the error with which it must give up, if any. */
  lookBlocked(condition: Condition): MpiError | undefined;
  /** The same for a rank in its event loop. `oldest` are the first few of `all` that have lasted. */
  lookAwaiting(
    oldest: readonly Waiting[],
    all: () => readonly Pending[],
    hasOtherEvents: () => boolean,
  ): MpiError | undefined;
  /** One of those has ended, and these are left. */
  showAwaited(oldest: readonly Waiting[]): void;
}
