import type { Poller, Progress } from '../../../framework/progress/progress.js';
import { microseconds } from './clock.js';

const POLLS_BETWEEN_CLOCK_READS = 64;
const SWEEPS_PER_IDLE_TIME = 4;

/** Has idle buffers freed: by a timer in the event loop, and from the progress loop outside it. */
export class Reaper implements Poller {
  private timer: NodeJS.Timeout | undefined = undefined;
  private polls = 0;
  private nextSweep = 0;

  /** `sweep` frees what was last used before its argument, and returns whether any is left. */
  constructor(
    private readonly progress: Progress,
    private readonly idleMilliseconds: number,
    private readonly sweep: (time: number) => boolean,
  ) {}

  start(): void {
    if (this.timer !== undefined) return;
    const period = this.idleMilliseconds / SWEEPS_PER_IDLE_TIME;
    this.timer = setInterval(() => this.sweepIfDue(), period).unref();
    this.progress.add(this);
    this.progress.background.hold();
  }

  stop(): void {
    if (this.timer === undefined) return;
    clearInterval(this.timer);
    this.timer = undefined;
    this.progress.remove(this);
    this.progress.background.release();
  }

  poll(): boolean {
    this.polls = (this.polls + 1) % POLLS_BETWEEN_CLOCK_READS;
    if (this.polls === 0) this.sweepIfDue();
    return false;
  }

  private sweepIfDue(): void {
    const now = microseconds();
    if (now < this.nextSweep) return;
    const idleTime = this.idleMilliseconds * 1000;
    this.nextSweep = now + idleTime / SWEEPS_PER_IDLE_TIME;
    if (!this.sweep(now - idleTime)) this.stop();
  }
}
