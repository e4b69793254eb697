import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { arch, constants, cpus, loadavg, release, tmpdir, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../framework/base/package-root.js';
import { usableCpuCount } from '../../framework/topology/cpus.js';
import { type Contestant, isOversubscribed } from '../contestants/contestant.js';
import { type Cell, isIn, keyOf } from '../matrix/cell.js';
import { type Entry, entryOf, FORMAT, type Results, type Settings } from '../results.js';
import { sum } from '../statistics.js';
import { distinct, grouped } from '../usage.js';
import { Heat } from './heat.js';
import { startProgressBar } from './progress-bar.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** A cell, and who is to run it. */
export interface Race {
  readonly cell: Cell;
  readonly contestants: readonly Contestant[];
}

/** Leaves out what a contestant cannot run, and makes one race of each cell. */
export function racesOf(wishes: readonly Race[]): Race[] {
  const races = grouped(wishes, ({ cell }) => keyOf(cell)).map((same) => {
    const [{ cell }] = same;
    const contestants = distinct(same.flatMap((race) => race.contestants));
    return { cell, contestants: contestants.filter((contestant) => contestant.runs(cell)) };
  });
  return races.filter(({ contestants }) => contestants.length > 0);
}

function describeMachine(load: number): Results['machine'] {
  const manifest = JSON.parse(readFileSync(packagePath('package.json'), 'utf8')) as {
    version: string;
  };
  return {
    cpu: cpus()[0]?.model ?? 'unknown',
    usableCpus: usableCpuCount(),
    memoryBytes: totalmem(),
    load,
    system: `${type()} ${release()} ${arch()}`,
    node: process.version,
    tsmpi: manifest.version,
  };
}

/** A cell that went wrong in any pass shows no time. */
function record(results: Results, cell: Cell, entries: readonly Entry[]): void {
  let result = results.cells.find((other) => other.cell === cell);
  if (result === undefined) {
    result = { cell, oversubscribed: isOversubscribed(cell.ranks), entries: [] };
    results.cells.push(result);
  }
  for (const entry of entries) {
    const earlier = entryOf(result, entry.contestant);
    if (earlier === undefined) result.entries.push(entry);
    else if (earlier.status === 'ok' && entry.status === 'ok')
      earlier.samples.push(...entry.samples);
    else if (earlier.status === 'ok' || entry.status === 'failed') Object.assign(earlier, entry);
  }
}

/** One command's measurements: its scratch folder, and its way to be interrupted. */
export class Session {
  readonly scratch = mkdtempSync(join(tmpdir(), 'tsmpi-bench-'));
  /** The exit status, once a signal has come. */
  interruptedWith: number | undefined;
  private readonly interruption = new AbortController();
  /** Read once, since a later reading would count the session's own ranks. */
  private readonly loadAtStart = loadavg()[0];
  private heat: Heat | undefined;

  constructor() {
    process.on('exit', () => rmSync(this.scratch, { recursive: true, force: true }));
    for (const name of SIGNALS)
      process.on(name, () => this.interrupt(128 + constants.signals[name]));
  }

  /** After an interruption, the results hold the cells that were finished. */
  async run(
    races: readonly Race[],
    settings: Settings,
    onCell?: (results: Results) => void,
  ): Promise<Results> {
    const results: Results = {
      ...FORMAT,
      started: new Date().toISOString(),
      complete: false,
      machine: describeMachine(this.loadAtStart),
      settings,
      contestants: distinct(races.flatMap((race) => race.contestants)).map(({ column }) => column),
      cells: [],
    };
    const heats = grouped(races, ({ cell }) => [cell.ranks, isIn(cell, 'tasks')]);
    const bar = startProgressBar(
      settings.passes * sum(races.map((race) => race.contestants.length)),
    );
    try {
      for (const members of Array.from({ length: settings.passes }, () => heats).flat()) {
        this.heat = new Heat(
          members[0].cell.ranks,
          isIn(members[0].cell, 'tasks'),
          settings,
          this.scratch,
          this.interruption.signal,
        );
        for (const { cell, contestants } of members) {
          bar.update({ label: keyOf(cell) });
          record(results, cell, await this.heat.measure(cell, contestants));
          bar.increment(contestants.length);
          onCell?.(results);
        }
        await this.heat.end();
      }
      results.complete = true;
    } catch (error) {
      if (error !== this.interruption.signal.reason) throw error;
    } finally {
      bar.stop();
      await this.heat?.end();
    }
    return results;
  }

  private interrupt(status: number): void {
    this.interruptedWith ??= status;
    this.interruption.abort();
    void this.heat?.end();
  }
}
