import { type Contestant, isOversubscribed } from '../contestants/contestant.js';
import { bareLimit } from '../contestants/peers.js';
import { type Cell, isCold } from '../matrix/cell.js';
import { type Entry, samplesIn, type Settings, SETTLED_STATES } from '../results.js';
import { LEAST_SAMPLES } from '../statistics.js';
import { Attempt } from './attempt.js';
import { Job, JobFailure } from './job.js';
import { prepareFlag, readFlag, stateOf } from './state.js';

/** A contestant that is still in the running for a cell. */
interface Runner {
  readonly contestant: Contestant;
  job: Job;
  attempt: Attempt;
  readonly entry: Entry;
}

/** Contestants whose jobs are alive together, and take turns at one cell after another. */
export class Heat {
  private readonly jobs = new Map<Contestant, Job>();
  private readonly nonStarters = new Map<Contestant, string>();
  private readonly flagReader = bareLimit('limit');

  constructor(
    private readonly ranks: number,
    private readonly isOfPools: boolean,
    private readonly settings: Settings,
    private readonly scratch: string,
    private readonly interruption: AbortSignal,
  ) {}

  async measure(cell: Cell, contestants: readonly Contestant[]): Promise<Entry[]> {
    const entries: Entry[] = [];
    const runners = new Set<Runner>();
    const turn = async (runner: Runner, step: () => Promise<void>): Promise<void> => {
      if (!(await this.survives(runner, step))) runners.delete(runner);
    };

    for (const contestant of contestants) {
      const entry: Entry = { contestant: contestant.column.name, status: 'ok', samples: [] };
      entries.push(entry);
      const job = contestant.missing ? undefined : await this.jobOf(contestant);
      if (job)
        runners.add({ contestant, job, entry, attempt: new Attempt(job, cell, this.settings) });
      else if (contestant.missing)
        Object.assign(entry, { status: 'missing', reason: contestant.missing });
      else Object.assign(entry, { status: 'failed', reason: this.nonStarters.get(contestant) });
    }
    if (!isCold(cell)) {
      for (const runner of runners) await turn(runner, () => runner.attempt.warmUp());
    }

    let before = await this.readState();
    for (let round = 0; this.needsRound(round, [...runners]); round++) {
      // Each round starts with another contestant, so that none always follows the same one.
      const order = [...runners];
      for (const runner of [...order.splice(round % order.length), ...order]) {
        await turn(runner, async () => {
          if (isCold(cell)) {
            await this.restart(cell, runner);
            before = await this.readState();
          }
          const times = await runner.attempt.sample();
          runner.job.rest();
          const after = await this.readState();
          const flag = [...before, ...after];
          runner.entry.samples.push({
            ...times,
            state: stateOf(flag, this.settings.farAbove),
            flag,
          });
          before = after;
        });
      }
    }
    for (const runner of runners) await turn(runner, () => this.check(cell, runner));
    return entries;
  }

  async end(): Promise<void> {
    await Promise.all([...this.jobs.values()].map((job) => job.end()));
  }

  /** Extra rounds are for finding a state in which all have samples. */
  private needsRound(round: number, runners: readonly Runner[]): boolean {
    const { rounds } = this.settings;
    if (runners.length === 0 || round >= 2 * rounds) return false;
    const enough = Math.min(rounds, LEAST_SAMPLES);
    const haveCommonState = SETTLED_STATES.some((state) =>
      runners.every(({ entry }) => samplesIn(entry, state).length >= enough),
    );
    return round < rounds || !haveCommonState;
  }

  private async restart(cell: Cell, runner: Runner): Promise<void> {
    await runner.job.end();
    const job = await this.jobOf(runner.contestant);
    if (job === undefined) throw new JobFailure(this.nonStarters.get(runner.contestant));
    runner.job = job;
    runner.attempt = new Attempt(job, cell, this.settings);
    await runner.attempt.warmUp();
  }

  private async check(cell: Cell, { contestant, attempt, entry }: Runner): Promise<void> {
    const evidence = await attempt.check();
    if (contestant.column.kind === 'tsmpi') entry.counters = evidence.counters;
    const reason = contestant.objection?.(cell, evidence);
    if (reason) Object.assign(entry, { status: 'declined', reason, samples: [] });
  }

  private async survives(runner: Runner, step: () => Promise<void>): Promise<boolean> {
    try {
      await step();
      runner.job.rest();
      return true;
    } catch (error) {
      const reason = await this.dismiss(runner.job, error);
      Object.assign(runner.entry, { status: 'failed', reason, samples: [] });
      return false;
    }
  }

  /** Ends a job that has failed, so that it disturbs no other, and returns the reason. */
  private async dismiss(job: Job, error: unknown): Promise<string> {
    this.interruption.throwIfAborted();
    if (!(error instanceof JobFailure)) throw error;
    await job.end();
    return error.message;
  }

  /** Starts it, or starts it again after a failure. One that cannot start is not tried twice. */
  private async jobOf(
    contestant: Contestant,
    prepare?: (job: Job) => Promise<void>,
  ): Promise<Job | undefined> {
    const known = this.jobs.get(contestant);
    if (known?.hasFailed === false) return known;
    await known?.end();
    this.interruption.throwIfAborted();
    if (this.nonStarters.has(contestant)) return undefined;
    const ranks = contestant === this.flagReader ? 2 : this.ranks;
    const launch = (this.isOfPools && contestant.launchPool) || contestant.launch;
    const job = new Job(launch, ranks, this.scratch, this.settings.timeout);
    this.jobs.set(contestant, job);
    try {
      await job.started;
      await prepare?.(job);
      return job;
    } catch (error) {
      this.nonStarters.set(contestant, await this.dismiss(job, error));
      return undefined;
    }
  }

  /** One reading of the flag, or none where there is no state to tell. */
  private async readState(): Promise<number[]> {
    const job = isOversubscribed(this.ranks)
      ? undefined
      : await this.jobOf(this.flagReader, prepareFlag);
    if (job === undefined) return [];
    try {
      return [await readFlag(job)];
    } catch (error) {
      await this.dismiss(job, error);
      // Like any reading that took too long, it unsettles the samples beside it.
      return [this.settings.timeout * 1e6];
    }
  }
}
