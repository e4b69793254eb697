import type { Counter, Counters } from 'tsmpi/plugin/contract';
import type { Settings } from './params.js';

/** Stops offloading for the rest of a period in which too many offloads were taken back. */
export class CancelGuard {
  private asked = 0;
  private cancelled = 0;
  private readonly refusals: Counter;

  constructor(
    private readonly settings: Settings,
    counters: Counters,
  ) {
    this.refusals = counters.own('guard_refused');
  }

  /** Each call is one step of the period. */
  admits(): boolean {
    const { guard_period, guard_limit } = this.settings;
    if (this.asked === guard_period) this.asked = this.cancelled = 0;
    this.asked++;
    if (this.cancelled <= guard_limit * guard_period) return true;
    this.refusals.add(1);
    return false;
  }

  recordCancellation(): void {
    this.cancelled++;
  }
}
