import type { Job } from '../boot/job.js';
import {
  formatWaits,
  MOST_WAITS_SHOWN,
  reportOn,
  type UnmatchedMessage,
  type Waiting,
  type WaitReport,
} from '../progress/wait-report.js';

/** A shorter wait is not worth describing. */
export const LONG_MILLISECONDS = 200;

/** How a program waits: in a call, in its event loop, or by asking again and again. */
type Manner = 'blocked' | 'awaited' | 'polled';

/**
 * Says what a rank has long been waiting for: to the launcher, for its time limit, and after
 * `mpi_patience` to the user. That explains the hangs that cannot be proved a deadlock.
 */
export class LongWaits {
  private readonly waits: Record<Manner, readonly Waiting[]> = {
    blocked: [],
    awaited: [],
    polled: [],
  };
  private lastReported: string | undefined = undefined;
  /** The waits that began before this have been explained. */
  private explainedAt = -Infinity;

  constructor(
    private readonly job: Job,
    private patience: number,
    private readonly unmatched: () => Iterable<UnmatchedMessage>,
  ) {}

  /** Replaces the waits of one manner, and returns the rank's report if it has any. */
  show(manner: Manner, waits: readonly Waiting[]): WaitReport | undefined {
    this.waits[manner] = waits;
    const { current } = this;
    const report = current.length > 0 ? reportOn(current, this.unmatched()) : undefined;
    const text = JSON.stringify(report);
    if (text !== this.lastReported) this.job.boot.reportWait?.(report);
    this.lastReported = text;
    return report;
  }

  /** Once for a wait. Each notice doubles the time to the next, so a slow program prints few. */
  explainIfOverdue(now: number): void {
    const { job, patience, current } = this;
    const isOverdue = ({ since }: Waiting): boolean =>
      since > this.explainedAt && now - since >= patience * 1000;
    if (patience === 0 || !current.some(isOverdue)) return;
    job.notice(
      `rank ${job.rank} has waited ${patience} s for this, and waits on. ` +
        `mpi_patience = 0 turns such notices off.\n` +
        formatWaits([reportOn(current, this.unmatched())], job.rank),
    );
    this.explainedAt = now;
    this.patience *= 2;
  }

  private get current(): readonly Waiting[] {
    const { blocked, awaited, polled } = this.waits;
    if (blocked.length > 0) return blocked;
    const others = polled.filter(
      (one) => !awaited.some(({ condition }) => condition === one.condition),
    );
    return [...awaited, ...others].slice(0, MOST_WAITS_SHOWN);
  }
}
