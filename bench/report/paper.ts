// Sets a paper's own result beside ours.
import { labelOf } from '../matrix/cell.js';
import { type CellResult, type Entry, entryOf, type Paper, type Results } from '../results.js';
import { ratingsOf } from './analysis.js';
import { describeMachine, formatRatio, type Table } from './tables.js';

export function describePaper({ citation, machine, result, caveat }: Paper): Table {
  return [
    ['Paper', citation],
    ['Its machine', machine],
    ['Its result', result],
    ...(caveat === undefined ? [] : [['Limits here', caveat]]),
  ];
}

function speedsOf(results: Results, name: string, cells: CellResult[]): number[] {
  const [column, baseline] = [name, results.paper!.baseline].map((wanted) =>
    results.contestants.find((one) => one.name === wanted),
  );
  if (baseline === undefined || column === baseline) return [];
  return ratingsOf({ ...results, cells }, column!, [baseline]).map(({ ratio }) => ratio);
}

/** Where ranks share CPUs, the time is the scheduler's, and only the counts mean something. */
function rangesOf(results: Results): Table {
  const cells = results.cells.filter(({ oversubscribed }) => !oversubscribed);
  return results.contestants.flatMap(({ name }) => {
    const speeds = speedsOf(results, name, cells);
    if (speeds.length === 0) return [];
    const ends = new Set([Math.min(...speeds), Math.max(...speeds)].map(formatRatio));
    return [
      ['Our result', `${name}: ${[...ends].join(' to ')} the speed of ${results.paper!.baseline}`],
    ];
  });
}

function countsOf({ counters }: Entry, names: readonly string[]): string[] {
  if (counters === undefined) return ['', ''];
  const moved = names.filter((name) => counters[name]).map((name) => `${name} ${counters[name]}`);
  return [String(counters.bytes_copied ?? 0), moved.join(', ')];
}

function evidenceOf(results: Results): Table {
  const { baseline, counters = [] } = results.paper!;
  const rows = results.cells.flatMap((result) =>
    results.contestants.flatMap(({ name }) => {
      const entry = entryOf(result, name);
      if (entry?.status !== 'ok') return [];
      const speeds = result.oversubscribed ? [] : speedsOf(results, name, [result]);
      const place = [labelOf(result.cell), String(result.cell.ranks), name];
      return [[...place, speeds.map(formatRatio).join(), ...countsOf(entry, counters)]];
    }),
  );
  const counted = ['bytes copied', 'flags, messages and hits (all ranks, two calls)'];
  return [['cell', 'ranks', 'contestant', `vs ${baseline}`, ...counted], ...rows];
}

export function paperTables(results: Results): Table[] {
  if (results.paper === undefined) return [];
  const ours = [['Our machine', describeMachine(results)], ...rangesOf(results)];
  return [[...describePaper(results.paper), ...ours], evidenceOf(results)];
}
