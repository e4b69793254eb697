import type { Counter } from '../../base/counters.js';
import { MpiError } from '../../base/errors.js';
import { CACHE_LINE_BYTES } from '../../memory/region.js';
import type { Runtime } from '../../mpi/runtime.js';
import type { Condition } from '../../progress/pending.js';
import type { Standing } from '../protocol.js';

const WORDS_PER_RANK = CACHE_LINE_BYTES / Int32Array.BYTES_PER_ELEMENT;

/**
 * A team's rank between its tasks. It waits for the others as a blocked rank does, so that a rank
 * which still waits for this one is found to be deadlocked.
 */
export class TeamRank implements Condition {
  /** How many tasks each rank has ended. */
  private readonly ended: Int32Array;
  private readonly callCounters: readonly Counter[];
  private tasks = 0;
  private collectivesBefore = 0;
  private collectivesInTask = 0;

  constructor(private readonly runtime: Runtime) {
    const { memory, job, counters } = runtime;
    runtime.isOfTeam = true;
    this.ended = new Int32Array(memory.common('team', job.size * CACHE_LINE_BYTES));
    this.callCounters = Object.keys(counters.snapshot())
      .filter((name) => /^coll_.*_calls$/.test(name))
      .map((name) => counters.counter(name));
  }

  endTask(): void {
    const { job, progress, watchdog } = this.runtime;
    const collectives = this.callCounters.reduce((sum, { value }) => sum + value, 0);
    this.collectivesInTask = collectives - this.collectivesBefore;
    this.collectivesBefore = collectives;
    Atomics.store(this.ended, job.rank * WORDS_PER_RANK, (this.tasks = (this.tasks + 1) | 0));
    if (this.isMet()) return job.localRanks.forEach((rank) => job.doorbellOf(rank).ring());
    // As then, the others are told of a deadlock, and this rank waits on.
    watchdog.isFinalizing = true;
    while (!this.isMet()) {
      try {
        progress.wait(this);
      } catch (error) {
        if (!(error instanceof MpiError) || error.code !== 'ERR_DEADLOCK') throw error;
      }
    }
    watchdog.isFinalizing = false;
  }

  /** Of the last task, once all ranks have ended it. */
  standing(): Standing {
    const { progress, pml, coll } = this.runtime;
    while (progress.poll());
    const [unmatched] = pml.unmatched?.() ?? [];
    const isReliable = [...coll.meetings().values()].every((meetings) => meetings.isReliable);
    const isClean = isReliable && unmatched === undefined && progress.background.holds === 0;
    return { isClean, collectives: this.collectivesInTask };
  }

  isMet(): boolean {
    return !this.runtime.job.localRanks.some(this.isBehind);
  }

  describe(): { what: string } {
    return { what: 'has returned' };
  }

  needs(): number[][] {
    return this.runtime.job.localRanks.filter(this.isBehind).map((rank) => [rank]);
  }

  private readonly isBehind = (rank: number): boolean =>
    ((Atomics.load(this.ended, rank * WORDS_PER_RANK) - this.tasks) | 0) < 0;
}
