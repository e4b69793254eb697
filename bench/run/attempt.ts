import type { Evidence } from '../contestants/contestant.js';
import { bringsData, type Cell, computes, isCold, isIn, windowOf } from '../matrix/cell.js';
import type { Sample, Settings } from '../results.js';
import { median } from '../statistics.js';
import { type Job, JobFailure } from './job.js';

const BATCHES = 9;
const BATCH_MICROSECONDS = 4000;
/** A turn with long calls has fewer batches, so that the turns still alternate quickly. */
const LONGEST_TURN_MICROSECONDS = 300_000;
const LEAST_BATCHES = 3;
/** Enough for a reused array to be adopted. */
const LEAST_WARM_UP_CALLS = 100;
const MOST_GROWTH = 8;
/** Bounds the arrays that are used once, of which a batch makes a pair for each call. */
const POOL = { bytes: 16 * 2 ** 20, calls: 2000 };
/** A run that is timed from its first call has as many calls as fit both. */
const MIXED = { bytes: 2 ** 31, calls: 1_000_000 };
const FIRST = { bytes: 100 * 2 ** 20, calls: 2000 };
/** Below the resolution of any clock. It keeps ratios and logarithms finite. */
const SHORTEST_MICROSECONDS = 1e-4;

/** One contestant's go at one cell. */
export class Attempt {
  /** Calls come in pairs where there are roots, so that both take their turn. */
  private readonly unit: number;
  private calls: number;
  private callMicroseconds = 0;
  private readonly computeMicroseconds: number;

  constructor(
    private readonly job: Job,
    private readonly cell: Cell,
    private readonly settings: Settings,
  ) {
    this.calls = this.unit = isIn(cell, 'tasks') ? 1 : 2;
    const standard = 100 + cell.bytes / 2000;
    this.computeMicroseconds = computes(cell) ? (settings.computeTime ?? standard) : 0;
  }

  /** Also finds how many calls fill a batch. */
  async warmUp(): Promise<void> {
    const { cell, job } = this;
    await job.ask(
      'open',
      cell.workload,
      cell.bytes / 8,
      windowOf(cell),
      cell.buffers,
      cell.data,
      cell.compute ?? 'none',
    );
    if (isCold(cell)) return;
    const reusesArrays = cell.buffers !== 'once' && !bringsData(cell);
    const end = performance.now() + this.settings.warmUp * 1000;
    for (
      let made = 0;
      made < (reusesArrays ? LEAST_WARM_UP_CALLS : 1) || performance.now() < end;
    ) {
      // Computation would leave the library too few calls to be compiled by.
      const [time] = await this.batches(1, 0);
      made += this.calls;
      this.callMicroseconds = time;
      this.calls = this.callsFor(time, MOST_GROWTH * this.calls);
    }
    this.callMicroseconds += 2 * this.computeMicroseconds;
    this.calls = this.callsFor(this.callMicroseconds, this.calls);
  }

  async sample(): Promise<Pick<Sample, 'microseconds' | 'alone'>> {
    if (isCold(this.cell)) {
      const isMixed = this.cell.workload === 'mixed';
      const { calls, bytes } = isMixed ? MIXED : FIRST;
      const standard = Math.min(calls, Math.ceil(bytes / this.cell.bytes));
      this.calls = isMixed ? (this.settings.mixedCalls ?? standard) : standard;
      return { microseconds: (await this.batches(1, 0))[0] };
    }
    const microseconds = await this.timeCall(this.computeMicroseconds);
    if (this.computeMicroseconds === 0) return { microseconds };
    return { microseconds, alone: await this.timeCall(0) };
  }

  async check(): Promise<Evidence> {
    const replies = await this.job.ask('check');
    if (!replies.every(({ right }) => right === true)) throw new JobFailure('the result is wrong');
    const counters: Record<string, number> = {};
    for (const [name, amount] of replies.flatMap((reply) => Object.entries(reply.counters ?? {}))) {
      counters[name] = (counters[name] ?? 0) + amount;
    }
    return { counters, choice: replies[0].choice };
  }

  private callsFor(callMicroseconds: number, most: number): number {
    const { cell } = this;
    const poolCalls = Math.min(POOL.calls, POOL.bytes / (cell.bytes * windowOf(cell)));
    const calls = Math.min(
      BATCH_MICROSECONDS / callMicroseconds,
      most,
      cell.buffers === 'once' ? poolCalls : Infinity,
    );
    return this.unit * Math.max(1, Math.round(calls / this.unit));
  }

  private async timeCall(computeMicroseconds: number): Promise<number> {
    const affordable = Math.floor(LONGEST_TURN_MICROSECONDS / (this.calls * this.callMicroseconds));
    const count = Math.max(LEAST_BATCHES, Math.min(BATCHES, affordable));
    // The first batch finds the caches as another contestant left them.
    const [, ...times] = await this.batches(1 + count, computeMicroseconds);
    return median(times) / windowOf(this.cell);
  }

  /** Microseconds per call in each batch, on its slowest rank. */
  private async batches(count: number, computeMicroseconds: number): Promise<number[]> {
    const replies = await this.job.ask('run', this.calls, count, computeMicroseconds);
    return Array.from({ length: count }, (_, batch) =>
      Math.max(SHORTEST_MICROSECONDS, ...replies.map(({ times }) => times![batch])),
    );
  }
}
