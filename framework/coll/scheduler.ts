import type { Pending } from '../progress/pending.js';
import type { Poller, Progress } from '../progress/progress.js';
import { type Mailbox, ScheduleRun } from './schedule-run.js';
import type { Round } from './schedule.js';

const schedulers = new WeakMap<Progress, Scheduler>();

/**
 * Advances all of a rank's schedules. A transfer ends deep inside the PML, where no new one may
 * start, so its schedule is only marked there and goes on from this poller. That is in the progress
 * loop only while some schedule is in flight.
 */
export class Scheduler implements Poller {
  readonly isPassive = true;
  private readonly inFlight = new Set<ScheduleRun>();
  private ready: ScheduleRun[] = [];
  private rechecksSeen = 0;
  private stopped = false;

  private constructor(private readonly progress: Progress) {}

  static of(progress: Progress): Scheduler {
    if (!schedulers.has(progress)) schedulers.set(progress, new Scheduler(progress));
    return schedulers.get(progress)!;
  }

  start(rounds: readonly Round[], mailbox: Mailbox): Pending {
    const run = new ScheduleRun(rounds, mailbox, this.markReady);
    run.advance();
    if (run.done) return run;
    if (this.inFlight.size === 0) {
      this.progress.add(this);
      this.progress.background.hold();
    }
    this.inFlight.add(run);
    return run;
  }

  poll(): boolean {
    if (this.stopped) return false;
    const { rechecks } = this.progress.background;
    if (rechecks !== this.rechecksSeen) {
      this.rechecksSeen = rechecks;
      for (const run of this.inFlight) run.abandonHopeless();
    }
    const { ready } = this;
    if (ready.length === 0) return false;
    this.ready = [];
    for (const run of ready) {
      run.advance();
      if (run.done) this.retire(run);
    }
    return true;
  }

  relayedRanks(): number[] {
    return [...this.inFlight].flatMap((run) => run.needs().flat());
  }

  /** Starts no further round: a rank that is closing may send no new message. */
  stop(): void {
    this.stopped = true;
  }

  private readonly markReady = (run: ScheduleRun): void => {
    this.ready.push(run);
    // A transfer can end in a call that does not poll, and that rings no doorbell.
    this.progress.background.schedule();
  };

  private retire(run: ScheduleRun): void {
    this.inFlight.delete(run);
    if (this.inFlight.size > 0) return;
    this.progress.remove(this);
    this.progress.background.release();
  }
}
