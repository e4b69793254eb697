import { keyOf } from '../matrix/cell.js';
import {
  type Entry,
  entryOf,
  type Results,
  SETTLED_STATES,
  type State,
  timesIn,
} from '../results.js';
import { LEAST_SAMPLES, median, type Verdict, verdictOn } from '../statistics.js';
import { describeMachine, formatNumber, formatState, printable, type Table } from './tables.js';
import { tableText } from './text.js';

export interface Change {
  readonly state: State;
  readonly before: number;
  readonly after: number;
  readonly verdict: Verdict;
}

/** One for each state in which both have enough samples. */
export function changesBetween(
  first: Entry | undefined,
  second: Entry | undefined,
  percent: number,
): Change[] {
  return SETTLED_STATES.flatMap((state) => {
    const [before, after] = [timesIn(first, state), timesIn(second, state)];
    if (Math.min(before.length, after.length) < LEAST_SAMPLES) return [];
    return [
      {
        state,
        before: median(before),
        after: median(after),
        verdict: verdictOn(before, after, percent),
      },
    ];
  });
}

export function compareResults(
  first: Results,
  second: Results,
  percent: number,
): { text: string; isWorse: boolean } {
  const earlier = new Map(first.cells.map((result) => [keyOf(result.cell), result]));
  const rows: Table = [];
  const tally = { faster: 0, slower: 0, noise: 0, failed: 0, incomparable: 0, shared: 0 };
  for (const { cell, entries } of second.cells) {
    const result = earlier.get(keyOf(cell));
    for (const entry of entries) {
      const old = result && entryOf(result, entry.contestant);
      if (old === undefined) continue;
      tally.shared++;
      const where = [keyOf(cell), entry.contestant];
      if (old.status !== entry.status) {
        rows.push([...where, '-', old.status, entry.status, entry.reason ?? '']);
        if (entry.status === 'failed') tally.failed++;
      } else if (entry.status === 'ok') {
        const changes = changesBetween(old, entry, percent);
        if (changes.length === 0) tally.incomparable++;
        for (const { state, before, after, verdict } of changes) {
          tally[verdict]++;
          const factor = Math.max(before / after, after / before).toFixed(2);
          if (verdict === 'noise') continue;
          rows.push([
            ...where,
            formatState(state),
            formatNumber(before),
            formatNumber(after),
            `${factor}x ${verdict}`,
          ]);
        }
      }
    }
  }
  const unmatched =
    [...first.cells, ...second.cells].flatMap(({ entries }) => entries).length - 2 * tally.shared;
  const machines = [first, second].map((results) => printable(describeMachine(results)));
  const lines = [
    machines[0] !== machines[1] && `A: ${machines[0]}\nB: ${machines[1]}\n`,
    rows.length > 0 &&
      `${tableText([['cell', 'contestant', 'state', 'A (µs)', 'B (µs)', 'B is'], ...rows])}\n`,
    `${tally.faster} faster, ${tally.slower} slower, ${tally.failed} newly failed, ${tally.noise} within the noise.`,
    tally.incomparable > 0 &&
      `${tally.incomparable} not compared: no state has ${LEAST_SAMPLES} samples in both files.`,
    unmatched > 0 && `${unmatched} in only one of the files.`,
  ];
  return { text: lines.filter(Boolean).join('\n'), isWorse: tally.slower + tally.failed > 0 };
}
