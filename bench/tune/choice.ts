// Decides, from measurements against the configuration in force, what is worth changing.
import type { Cell } from '../matrix/cell.js';
import { changesBetween } from '../report/compare.js';
import { type CellResult, entryOf } from '../results.js';
import { geometricMean } from '../statistics.js';
import { distinct, grouped } from '../usage.js';

export const INCUMBENT = 'tsmpi';

export interface Win {
  readonly contestant: string;
  /** The geometric mean of its speed against the incumbent. */
  readonly gain: number;
  readonly cells: readonly Cell[];
}

/** The best of those that win beyond the noise in one of these cells, and lose in none. */
export function winnerOf(results: readonly CellResult[], percent: number): Win | undefined {
  const names = distinct(
    results.flatMap(({ entries }) => entries.map(({ contestant }) => contestant)),
  );
  const wins = names.flatMap((contestant): Win[] => {
    const perCell = results.map((result) =>
      changesBetween(entryOf(result, INCUMBENT), entryOf(result, contestant), percent),
    );
    // Where it failed, declined or could not be compared, it may well lose.
    if (perCell.some((changes) => changes.length === 0)) return [];
    const verdicts = perCell.flat().map(({ verdict }) => verdict);
    const gain = geometricMean(perCell.flat().map(({ before, after }) => before / after));
    const isBetter = verdicts.includes('faster') && !verdicts.includes('slower') && gain > 1;
    return isBetter ? [{ contestant, gain, cells: results.map(({ cell }) => cell) }] : [];
  });
  return wins.sort((a, b) => b.gain - a.gain)[0];
}

/** A winner for each operation, size and number of ranks that has one. */
export function collectiveWins(results: readonly CellResult[], percent: number): Win[] {
  return grouped(results, ({ cell }) => [cell.workload, cell.ranks, cell.bytes]).flatMap(
    (same) => winnerOf(same, percent) ?? [],
  );
}

export interface TunedRule {
  readonly op: string;
  readonly ranks: number;
  readonly minBytes?: number;
  maxBytes?: number;
  readonly contestant: string;
  readonly wins: Win[];
}

/** A win reaches halfway to the neighbouring sizes, and neighbours with one winner are one rule. */
export function rulesOf(wins: readonly Win[], sizes: readonly number[]): TunedRule[] {
  const border = (below?: number, above?: number): number | undefined =>
    below && above ? Math.floor(Math.sqrt(below * above)) : undefined;
  const rules: TunedRule[] = [];
  for (const win of wins) {
    const [{ workload: op, ranks, bytes }] = win.cells;
    const start = border(
      sizes.findLast((size) => size < bytes),
      bytes,
    );
    const maxBytes = border(
      bytes,
      sizes.find((size) => size > bytes),
    );
    const last = rules.at(-1);
    const continues =
      last?.op === op &&
      last.ranks === ranks &&
      last.contestant === win.contestant &&
      last.maxBytes === start;
    if (continues) {
      last.maxBytes = maxBytes;
      last.wins.push(win);
    } else {
      rules.push({
        op,
        ranks,
        minBytes: start && start + 1,
        maxBytes,
        contestant: win.contestant,
        wins: [win],
      });
    }
  }
  return rules;
}
