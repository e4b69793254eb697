import { existsSync } from 'node:fs';
import { show } from '../../framework/base/errors.js';
import { OPERATIONS } from '../../framework/base/operations.js';
import type { TuneFlags } from '../../framework/cli/tune.js';
import { normalizeName } from '../../framework/mca/params.js';
import { usableCpuCount } from '../../framework/topology/cpus.js';
import type { Contestant } from '../contestants/contestant.js';
import { Roster } from '../contestants/roster.js';
import { merged } from '../contestants/run-flags.js';
import { tsmpiContestant } from '../contestants/tsmpi.js';
import type { Cell } from '../matrix/cell.js';
import { cellsOf, DEFAULT_AXES, settingsOf } from '../matrix/matrix.js';
import { describeMachine, notesOf, printable, warningsOf } from '../report/tables.js';
import type { Results, Settings } from '../results.js';
import { type Race, racesOf, Session } from '../run/session.js';
import { LEAST_SAMPLES } from '../statistics.js';
import { oneOf, prepareOutput, replaceFile, usageError } from '../usage.js';
import {
  collectiveWins,
  INCUMBENT,
  rulesOf,
  type TunedRule,
  type Win,
  winnerOf,
} from './choice.js';
import { configurationText, type TunedParameter } from './file.js';

const THRESHOLDS = ['btl_sm_eager_limit=4k,64k', 'pml_coop_split_size=32k,512k'];
const THRESHOLD_WORKLOADS = ['pingpong', 'bandwidth'];

function unlessNone(words: readonly string[]): readonly string[] {
  return words.join() === 'none' ? [] : words;
}

function parseParameter(text: string): { name: string; values: string[] } {
  const [, name, values] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (name === undefined)
    throw usageError(`${show(text)} is not NAME=VALUE,…`, undefined, '--parameter');
  return { name: normalizeName(name), values: values.split(',') };
}

class Tuner {
  machine = '';
  readonly parameters: TunedParameter[] = [];
  private readonly settings: Settings;
  private readonly printedNotes = new Set<string>();

  constructor(
    private readonly flags: TuneFlags,
    private readonly session: Session,
  ) {
    this.settings = settingsOf(flags);
    if (this.settings.rounds < LEAST_SAMPLES) {
      throw usageError(`telling a gain from noise takes at least ${LEAST_SAMPLES} rounds`);
    }
  }

  cellsFor(workloads: readonly string[]): Cell[] {
    const { sizes, data, buffers, ranks = [String(Math.max(2, usableCpuCount()))] } = this.flags;
    return cellsOf({ ...DEFAULT_AXES, workloads: [...workloads], sizes, data, buffers, ranks });
  }

  async withValue(name: string, value: string): Promise<Contestant> {
    return tsmpiContestant(`${name}=${value}`, merged({ mca: [[name, value]] }, this.inForce()));
  }

  async tuneParameter(name: string, values: readonly string[]): Promise<void> {
    const candidates = await Promise.all(values.map((value) => this.withValue(name, value)));
    const judge = ({ cells }: Results): Win[] =>
      [winnerOf(cells, this.flags.threshold) ?? []].flat();
    const [win] = await this.contest(name, this.cellsFor(THRESHOLD_WORKLOADS), candidates, judge);
    if (win)
      this.parameters.push({ name, value: win.contestant.slice(name.length + 1), gain: win.gain });
  }

  async tuneCollectives(cells: readonly Cell[]): Promise<TunedRule[]> {
    const roster = await Roster.create(this.inForce(), this.session.scratch);
    const candidates = await roster.resolve(this.flags.contestants);
    const judge = (results: Results): Win[] => collectiveWins(results.cells, this.flags.threshold);
    const sizes = cells.map(({ bytes }) => bytes).sort((a, b) => a - b);
    return rulesOf(await this.contest('the collectives', cells, candidates, judge), sizes);
  }

  /** What has been tuned so far counts for what is measured next. */
  private inForce(): ReturnType<typeof merged> {
    return merged({ mca: this.parameters.map(({ name, value }) => [name, value]) }, this.flags);
  }

  /** The best of many is often just the luckiest, so each winner must win again in new processes. */
  private async contest(
    subject: string,
    cells: readonly Cell[],
    candidates: readonly Contestant[],
    judge: (results: Results) => Win[],
  ): Promise<Win[]> {
    const incumbent = await tsmpiContestant(INCUMBENT, this.inForce());
    const run = async (activity: string, wishes: Race[]): Promise<Win[]> => {
      const races = racesOf(wishes).filter(({ contestants }) => contestants.length > 1);
      if (races.length === 0 || this.session.interruptedWith) return [];
      console.error(`${activity} ${subject}`);
      const results = await this.session.run(races, this.settings);
      this.report(results);
      return results.complete ? judge(results) : [];
    };
    const wins = await run(
      'Measuring',
      cells.map((cell) => ({ cell, contestants: [incumbent, ...candidates] })),
    );
    const rematches = wins.flatMap((win) => {
      const winner = candidates.find(({ column }) => column.name === win.contestant)!;
      return win.cells.map((cell) => ({ cell, contestants: [incumbent, winner] }));
    });
    return run('Confirming', rematches);
  }

  private report(results: Results): void {
    this.machine = describeMachine(results);
    const cells = results.cells.map((result) => ({
      ...result,
      entries: result.entries.filter(({ status }) => status === 'failed'),
    }));
    for (const note of [...warningsOf(results), ...notesOf({ ...results, cells })]) {
      if (!this.printedNotes.has(note)) console.error(printable(note));
      this.printedNotes.add(note);
    }
    const failed = cells.flatMap(({ entries }) => entries);
    if (failed.some(({ contestant }) => contestant === INCUMBENT)) process.exitCode = 1;
  }
}

export async function tune(flags: TuneFlags): Promise<void> {
  if (existsSync(flags.output) && !flags.force) {
    throw usageError(
      `${show(flags.output)} exists`,
      'Give another --output, or --force to replace it.',
    );
  }
  const session = new Session();
  const tuner = new Tuner(flags, session);
  const cells = tuner.cellsFor(
    unlessNone(flags.operations).map((word) => oneOf(word, OPERATIONS, 'a collective')),
  );
  const parameters = unlessNone(flags.parameter ?? THRESHOLDS).map(parseParameter);
  // Every slip is found before the first measurement.
  for (const { name, values } of parameters)
    for (const value of values) await tuner.withValue(name, value);
  const roster = await Roster.create(flags, session.scratch);
  const stranger = flags.contestants
    .flatMap((word) => roster.expand(word))
    .find((name) => !name.startsWith('coll/'));
  if (stranger)
    throw usageError(`${stranger} is not a collective component, so no rule can name it`);
  prepareOutput(flags.output);

  for (const { name, values } of parameters) await tuner.tuneParameter(name, values);
  const rules = await tuner.tuneCollectives(cells);
  if (session.interruptedWith) process.exitCode = session.interruptedWith;
  if (session.interruptedWith && tuner.parameters.length === 0) {
    return console.error('Interrupted before anything was confirmed; no file was written.');
  }
  if (tuner.machine === '')
    throw usageError(
      'there is nothing to tune: no parameter, and no candidate for these operations',
    );
  const text = configurationText(tuner.machine, flags, tuner.parameters, rules);
  replaceFile(flags.output, text);
  if (rules.length + tuner.parameters.length > 0) console.log(text);
  else console.log('Nothing beat the configuration in force beyond the noise.');
  const configs = [flags.output, ...(flags.config ?? [])].map((name) => `--config ${name}`);
  console.log(`Wrote ${flags.output}. Use it by: tsmpi run ${configs.join(' ')} PROGRAM`);
}
