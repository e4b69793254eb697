// Medians and ratios. A ratio only ever compares samples of one state.
import { type Cell, isCold, keyOf, labelOf } from '../matrix/cell.js';
import {
  type CellResult,
  type Column,
  type Entry,
  entryOf,
  type Results,
  samplesIn,
  SETTLED_STATES,
  type State,
  timesIn,
} from '../results.js';
import { geometricMean, median, spread } from '../statistics.js';
import { distinct } from '../usage.js';
import { isDoubtful } from './doubts.js';

export interface Figure {
  readonly microseconds: number;
  readonly spread: number;
  readonly samples: number;
  readonly overlapPercent?: number;
}

export interface Rating {
  readonly cell: Cell;
  /** Above 1, it is the faster. */
  readonly ratio: number;
}

export interface Summary {
  readonly state: State | 'all';
  readonly mean: number;
  readonly worst: Rating;
  readonly rated: number;
  /** The cells that it and a rival were entered for. */
  readonly entered: number;
}

export function figureOf(entry: Entry | undefined, state: State): Figure | undefined {
  const times = timesIn(entry, state);
  if (times.length === 0) return undefined;
  const microseconds = median(times);
  const alone = samplesIn(entry, state).flatMap((sample) => sample.alone ?? []);
  const overlapPercent =
    alone.length > 0 ? Math.max(0, 100 * (1 - microseconds / median(alone))) : undefined;
  return { microseconds, spread: spread(times), samples: times.length, overlapPercent };
}

/** The figure, if it may enter a ratio or a chart. */
export function soundFigureOf(
  results: Results,
  result: CellResult,
  entry: Entry | undefined,
  state: State,
): Figure | undefined {
  return isDoubtful(results, result, entry, state) ? undefined : figureOf(entry, state);
}

/** The states that a cell is shown in. Unsettled samples show only where an entry has no others. */
export function statesOf({ entries }: CellResult): State[] {
  const timed = entries.filter(({ samples }) => samples.length > 0);
  const states: State[] = SETTLED_STATES.filter((state) =>
    timed.some((entry) => figureOf(entry, state)),
  );
  if (timed.some((entry) => states.every((state) => !figureOf(entry, state))))
    states.push('unsettled');
  return states.length > 0 ? states : ['any'];
}

export function ownColumns(results: Results): Column[] {
  return results.contestants.filter(({ kind }) => kind === 'tsmpi');
}

export function cLibrariesFor(results: Results, column: Column): Column[] {
  return results.contestants.filter(({ kind, medium }) => kind === 'c' && medium === column.medium);
}

export function poolsIn(results: Results): Column[] {
  return results.contestants.filter(({ name }) => name === 'piscina' || name === 'tinypool');
}

/** Against the best of `rivals`. If one of them has no sound figure in this state, the best is unknown. */
export function ratioIn(
  results: Results,
  result: CellResult,
  column: Column,
  rivals: readonly Column[],
  state: State,
): { ratio: number; weight: number } | undefined {
  const timed = rivals
    .map(({ name }) => entryOf(result, name))
    .filter((entry) => entry?.status === 'ok');
  const figures = [entryOf(result, column.name), ...timed].map((entry) =>
    soundFigureOf(results, result, entry, state),
  );
  if (state === 'unsettled' || timed.length === 0 || figures.includes(undefined)) return undefined;
  const [own, ...theirs] = (figures as Figure[]).map(({ microseconds }) => microseconds);
  return {
    ratio: Math.min(...theirs) / own,
    weight: Math.min(...figures.map((figure) => figure!.samples)),
  };
}

export function ratingsOf(
  results: Results,
  column: Column,
  rivals: readonly Column[],
  states: readonly State[] = SETTLED_STATES,
): Rating[] {
  return results.cells.flatMap((result) => {
    const parts = states.flatMap((state) => ratioIn(results, result, column, rivals, state) ?? []);
    const ratio = geometricMean(
      parts.map((part) => part.ratio),
      parts.map((part) => part.weight),
    );
    return parts.length > 0 ? [{ cell: result.cell, ratio }] : [];
  });
}

/** One for each state that occurred, and one over all if there were several. */
export function summariesOf(
  results: Results,
  column: Column,
  rivals: readonly Column[],
): Summary[] {
  const entered = results.cells.filter(
    (result) => entryOf(result, column.name) && rivals.some(({ name }) => entryOf(result, name)),
  ).length;
  const summarize = (state: Summary['state']): Summary[] => {
    const ratings = ratingsOf(results, column, rivals, state === 'all' ? undefined : [state]);
    if (ratings.length === 0) return [];
    const [worst] = ratings.toSorted((a, b) => a.ratio - b.ratio);
    return [
      {
        state,
        mean: geometricMean(ratings.map(({ ratio }) => ratio)),
        worst,
        rated: ratings.length,
        entered,
      },
    ];
  };
  const perState = SETTLED_STATES.flatMap(summarize);
  return perState.length > 1 ? [...perState, ...summarize('all')] : perState;
}

/** The cells that are warmed up and those that are not, which never share a mean. */
export function byWarmth(results: Results): { results: Results; isCold: boolean }[] {
  return [false, true].flatMap((cold) => {
    const cells = results.cells.filter(({ cell }) => isCold(cell) === cold);
    return cells.length > 0 ? { results: { ...results, cells }, isCold: cold } : [];
  });
}

/** The state in which the most contestants have samples, and then the most samples. */
export function bestKnownState(results: readonly CellResult[]): State {
  const entries = results.flatMap((result) => result.entries);
  const covered = (state: State): number =>
    entries.filter((entry) => figureOf(entry, state)).length;
  const samples = (state: State): number =>
    entries.flatMap((entry) => samplesIn(entry, state)).length;
  return SETTLED_STATES.toSorted((a, b) => covered(b) - covered(a) || samples(b) - samples(a))[0];
}

/** Names cells, with their ranks only if those vary. */
export function labellerOf({ cells }: Results): (cell: Cell) => string {
  return distinct(cells.map(({ cell }) => cell.ranks)).length > 1 ? keyOf : labelOf;
}
