import type { Job } from '../boot/job.js';
import type { Checker } from '../check/checker.js';
import type { Configuration } from '../mca/configuration.js';
import type { Counters } from '../mca/counters.js';
import type { Services } from '../mca/services.js';
import type { NodeMemory } from '../memory/node-memory.js';
import { Communicator } from '../mpi/communicator.js';
import { MpiError } from '../mpi/errors.js';
import { Scheduler } from '../coll/scheduler.js';
import type { CollTable } from '../coll/table.js';
import type { Channel, Group, PmlModule } from '../pml/contract.js';
import type { Progress } from '../progress/progress.js';
import type { VainPolls } from '../progress/vain-polls.js';

/** The frameworks' selections, opened. */
export interface Stack {
  readonly btl: { close(): void };
  readonly pml: PmlModule;
  readonly checker: Checker | undefined;
  readonly coll: {
    tableFor(channel: Channel, group: Group, context: number): CollTable;
    close(): void;
  };
}

/** A running rank. */
export class Runtime {
  readonly job: Job;
  readonly progress: Progress;
  readonly vainPolls: VainPolls;
  readonly counters: Counters;
  readonly memory: NodeMemory;
  readonly pml: Stack['pml'];
  readonly coll: Stack['coll'];
  readonly checker: Checker | undefined;
  readonly world: Communicator;
  /** A communicator takes two contexts: one for the program's messages, one for collectives. */
  nextContext = 2;
  finalized = false;

  constructor(
    readonly services: Services,
    private readonly stack: Stack,
    readonly configuration: Configuration,
  ) {
    this.job = services.job;
    this.progress = services.progress;
    this.vainPolls = services.progress.watchdog!.vainPolls;
    this.counters = services.counters;
    this.memory = services.memory;
    this.pml = stack.pml;
    this.coll = stack.coll;
    this.checker = stack.checker;
    const { rank, size } = this.job;
    this.world = new Communicator(this, { members: [...Array(size).keys()], rank }, 0);
  }

  /** The progress loop, for a call that needs this rank to be still in the job. */
  liveProgress(): Progress {
    if (this.finalized) throw finalizedError();
    return this.progress;
  }

  finalize(): void {
    if (this.finalized) return;
    this.checker?.beforeFinalize();
    this.finalized = true;
    const { watchdog } = this.progress;
    if (watchdog !== undefined) watchdog.isFinalizing = true;
    Scheduler.of(this.progress).stop();
    this.coll.close();
    this.pml.close();
    this.progress.background.stop(finalizedError());
    this.stack.btl.close();
    watchdog?.end();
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
