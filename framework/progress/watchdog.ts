import { performance } from 'node:perf_hooks';
import type { Job } from '../boot/job.js';
import type { Services } from '../mca/services.js';
import { MpiError } from '../mpi/errors.js';
import { DeadlockDetector } from './deadlock-detector.js';
import { Patience } from './patience.js';
import { StallBoard } from './stall-board.js';
import { reportOn, type UnmatchedMessage, type Waiting, type WaitReport } from './wait-report.js';

/** A shorter wait is not worth describing. */
const QUIET_MILLISECONDS = 200;
const DEADLOCK_SUMMARY = 'every rank waits, and nothing is in flight';

export interface WatchdogOptions {
  readonly detectsDeadlock: boolean;
  /** The seconds after which a stuck rank of a job on several nodes says so; 0 for never. */
  readonly patience: number;
  /** What to tell the user after the table. */
  readonly advice: string;
  unmatched(): Iterable<UnmatchedMessage>;
}

/** A rank with nothing to do, as the watchdog sees it. */
export interface Idler {
  waits(): readonly Waiting[];
  /** Whether something other than a peer may still end the wait. */
  couldAct(): boolean;
}

/** Every rank gets one, with the same `report`. */
export class DeadlockError extends MpiError {
  readonly #report: string;

  constructor(table: string, advice: string) {
    super('ERR_DEADLOCK', { problem: DEADLOCK_SUMMARY });
    const summary = this.message;
    this.#report = `${summary}\n${table}\n${advice}`;
    this.reword(this.#report);
  }

  /** Returns the report and leaves only its first line here, so that it is not shown twice. */
  takeReport(): string {
    this.reword(`${DEADLOCK_SUMMARY}.`);
    return `ERR_DEADLOCK: ${this.#report}`;
  }

  private reword(message: string): void {
    this.stack = String(this.stack).replace(this.message, () => message);
    this.message = message;
  }
}

/** Describes a long wait to the launcher, for its time limit, and to the deadlock detector. */
export class Watchdog {
  isFinalizing = false;
  private quietSince = 0;
  private report: WaitReport | undefined = undefined;
  private detector: DeadlockDetector | undefined = undefined;
  private readonly job: Job;
  private readonly spansNodes: boolean;
  private readonly patience: Patience | undefined;

  constructor(
    private readonly services: Services,
    private readonly options: WatchdogOptions,
  ) {
    const job = (this.job = services.job);
    this.spansNodes = job.localRanks.length < job.size;
    const speaks = this.spansNodes && options.patience > 0;
    this.patience = speaks ? new Patience(job.rank, options.patience) : undefined;
  }

  get isSuspicious(): boolean {
    return this.detector?.isSuspicious === true;
  }

  /** The rank has found work, or has stopped waiting. */
  onActivity(): void {
    this.quietSince = 0;
    if (this.report === undefined) return;
    this.report = undefined;
    this.detector?.withdraw();
    this.job.boot.reportWait?.(undefined);
  }

  /** The rank has polled everything in vain. Returns whether it is time to `inspect` it. */
  isLongIdle(): boolean {
    const now = performance.now();
    this.quietSince ||= now;
    return now - this.quietSince >= QUIET_MILLISECONDS;
  }

  /** Returns the error with which the rank must give up, if any. */
  inspect(idler: Idler): MpiError | undefined {
    if (this.report === undefined) {
      this.report = reportOn(idler.waits(), this.options.unmatched());
      this.job.boot.reportWait?.(this.report);
    }
    const detector = this.openDetector();
    if (idler.couldAct()) return void detector?.withdraw();
    this.patience?.onStuck(this.report, performance.now() - this.quietSince);
    const table = detector?.onStuck(this.report, this.isFinalizing);
    return table === undefined ? undefined : new DeadlockError(table, this.options.advice);
  }

  /** The rank has finalized, and can release nobody any more. */
  end(): void {
    this.openDetector()?.end();
  }

  private openDetector(): DeadlockDetector | undefined {
    const { job, memory, progress } = this.services;
    // The board shows nothing of other nodes, whose ranks may always still act.
    if (!this.options.detectsDeadlock || this.spansNodes) return undefined;
    this.detector ??= new DeadlockDetector(
      new StallBoard(memory, job.size),
      job.rank,
      progress.doorbell,
    );
    return this.detector;
  }
}
