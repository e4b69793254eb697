import type { Counters } from '../base/counters.js';
import { MpiError } from '../base/errors.js';
import type { Job } from '../boot/job.js';
import type { Services } from '../boot/services.js';
import { Scheduler } from '../coll/scheduler.js';
import type { CollSelector } from '../coll/selector.js';
import type { Configuration } from '../mca/configuration.js';
import type { NodeMemory } from '../memory/node-memory.js';
import type { OscSelector } from '../osc/selector.js';
import type { PmlModule } from '../pml/contract.js';
import type { Progress } from '../progress/progress.js';
import type { Watchdog } from '../watchdog/watchdog.js';
import { PostponedReceives } from './postponed.js';

/** The frameworks' selections, opened. */
export interface Stack {
  readonly btl: { close(): void };
  readonly pml: PmlModule;
  readonly coll: Pick<CollSelector, 'tableFor' | 'meetings' | 'close'>;
  readonly osc: OscSelector;
}

/** A running rank, as its communicators and requests share it. */
export class Runtime {
  readonly job: Job;
  readonly progress: Progress;
  readonly counters: Counters;
  readonly memory: NodeMemory;
  readonly pml: Stack['pml'];
  readonly coll: Stack['coll'];
  readonly osc: Stack['osc'];
  readonly postponed: PostponedReceives;
  /** A communicator takes two contexts: one for the program's messages, one for collectives. */
  nextContext = 2;
  finalized = false;
  /** Such a rank outlives the code that it runs, which therefore cannot finalize it. */
  isOfTeam = false;

  constructor(
    readonly services: Services,
    private readonly stack: Stack,
    readonly watchdog: Watchdog,
    readonly configuration: Configuration,
  ) {
    this.job = services.job;
    this.progress = services.progress;
    this.counters = services.counters;
    this.memory = services.memory;
    this.pml = stack.pml;
    this.coll = stack.coll;
    this.osc = stack.osc;
    this.postponed = new PostponedReceives(this.progress);
  }

  /** The progress loop, for a call that needs this rank to be still in the job. */
  liveProgress(): Progress {
    if (this.finalized) throw finalizedError();
    return this.progress;
  }

  finalize(): void {
    if (this.finalized) return;
    this.postponed.poll();
    this.pml.beforeClose?.();
    this.finalized = true;
    this.watchdog.isFinalizing = true;
    Scheduler.of(this.progress).stop();
    this.osc.close();
    this.coll.close();
    this.pml.close();
    this.progress.background.stop(finalizedError());
    this.stack.btl.close();
    this.watchdog.end();
    this.memory.close();
    this.job.boot.finalize();
  }

  abort(status: number): never {
    this.finalized = true;
    return this.job.boot.abort(status);
  }
}

function finalizedError(): MpiError {
  return new MpiError('ERR_COMM', {
    problem: 'this rank finalized before the request was complete',
  });
}
