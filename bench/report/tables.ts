// The report's tables as rows of text, for the terminal and for HTML alike.
import { warningOfLoad } from '../load.js';
import { isIn, keyOf, labelOf, messagesOf } from '../matrix/cell.js';
import { type CellResult, type Column, entryOf, type Results, type State } from '../results.js';
import { distinct, grouped } from '../usage.js';
import {
  byWarmth,
  cLibrariesFor,
  figureOf,
  labellerOf,
  ownColumns,
  poolsIn,
  ratioIn,
  statesOf,
  summariesOf,
} from './analysis.js';
import { isDisturbed, isDoubtful, WIDEST_SPREAD } from './doubts.js';

/** The first row is the heading. */
export type Table = string[][];

const MOST_CELLS_NAMED = 3;
const STATES =
  'The state is "near" while the cores share a cache and "far" while they do not, which a virtual machine may change at any moment; "unsettled" is neither. Only times of one state are compared.';

export function formatNumber(value: number): string {
  return value >= 99.95 ? value.toFixed(0) : value.toPrecision(3);
}

export function formatRatio(ratio: number): string {
  return `${ratio < 0.1 ? ratio.toPrecision(2) : ratio.toFixed(2)}x`;
}

export function formatState(state: string): string {
  return state === 'any' ? '-' : state;
}

/** Names from users must not steer a terminal, nor break XML. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, ' ');
}

function formatEntry(results: Results, result: CellResult, { name }: Column, state: State): string {
  const entry = entryOf(result, name);
  if (entry === undefined) return '-';
  if (entry.status !== 'ok') return entry.status;
  const figure = figureOf(entry, state);
  if (figure === undefined) return '';
  const { microseconds, samples, spread, overlapPercent } = figure;
  const parts = [formatNumber(microseconds)];
  if (samples > 1) parts.push(`±${(100 * spread).toFixed(0)}%`);
  if (isDoubtful(results, result, entry, state)) parts.push('?');
  if (overlapPercent !== undefined) parts.push(`(${overlapPercent.toFixed(0)}% overlap)`);
  const { cell } = result;
  const perMicrosecond = (messagesOf(cell) ?? 0) / microseconds;
  if (cell.workload === 'message-rate') parts.push(`(${formatNumber(perMicrosecond)} M/s)`);
  else if (perMicrosecond > 0)
    parts.push(`(${formatNumber((perMicrosecond * cell.bytes) / 1000)} GB/s)`);
  return parts.join(' ');
}

function timeTable(results: Results, members: readonly CellResult[]): Table {
  const columns = results.contestants.filter(({ name }) =>
    members.some((result) => entryOf(result, name)),
  );
  const rows = members.flatMap((result) => statesOf(result).map((state) => ({ result, state })));
  // Against the first of these that has any of the cells.
  const rate = (column: Column): { heading: string; ratios: string[] }[] => {
    const mpi4py = results.contestants.filter(({ name }) => name === 'mpi4py');
    const yardsticks = { C: cLibrariesFor(results, column), pools: poolsIn(results), mpi4py };
    const all = Object.entries(yardsticks).map(([label, rivals]) => ({
      heading: `${column.name} vs ${label}`,
      ratios: rows.map(({ result, state }) => {
        const rating = ratioIn(results, result, column, rivals, state);
        return rating ? formatRatio(rating.ratio) : '';
      }),
    }));
    return all.filter(({ ratios }) => ratios.some(Boolean)).slice(0, 1);
  };
  const rated = columns.filter(({ kind }) => kind === 'tsmpi').flatMap(rate);
  return [
    [
      'cell',
      'ranks',
      'state',
      ...columns.map(({ name }) => name),
      ...rated.map(({ heading }) => heading),
    ],
    ...rows.map(({ result, state }, row) => [
      labelOf(result.cell),
      `${result.cell.ranks}${result.oversubscribed ? '*' : ''}`,
      formatState(state),
      ...columns.map((column) => formatEntry(results, result, column, state)),
      ...rated.map(({ ratios }) => ratios[row]),
    ]),
  ];
}

/** Cells share a table if the same tsmpi columns ran them, which keeps each table narrow. */
export function timeTables(results: Results): Table[] {
  const own = ownColumns(results);
  const groups = grouped(results.cells, (result) => [
    own.map(({ name }) => entryOf(result, name) !== undefined),
    result.cell.compute === undefined,
    isIn(result.cell, 'tasks'),
  ]);
  return groups.map((members) => timeTable(results, members));
}

function coldWorkloads({ cells }: Results): string {
  return distinct(cells.map(({ cell }) => cell.workload)).join(' and ');
}

/** Each tsmpi column against the best C library, and the first against each other peer. */
export function summaryTable(results: Results): Table {
  const label = labellerOf(results);
  const rowsFor = (column: Column, against: string, rivals: Column[]): Table =>
    byWarmth(results).flatMap((part) =>
      summariesOf(part.results, column, rivals).map(({ state, mean, worst, rated, entered }) => [
        ...[column.name, part.isCold ? `${against}, ${coldWorkloads(part.results)}` : against],
        ...[formatState(state), formatRatio(mean)],
        ...[`${formatRatio(worst.ratio)} (${label(worst.cell)})`, `${rated} of ${entered}`],
      ]),
    );
  const own = ownColumns(results);
  const peers = own.length > 0 ? results.contestants.filter(({ kind }) => kind === 'peer') : [];
  return [
    ['contestant', 'against', 'state', 'geometric mean', 'worst cell', 'cells'],
    ...own.flatMap((column) => rowsFor(column, 'best C', cLibrariesFor(results, column))),
    ...peers.flatMap((peer) => rowsFor(own[0], peer.name, [peer])),
  ];
}

export function notesOf(results: Results): string[] {
  const absences = results.cells.flatMap(({ cell, entries }) =>
    entries.filter(({ status }) => status !== 'ok').map((entry) => ({ cell, ...entry })),
  );
  const notes = grouped(absences, ({ contestant, status, reason }) => [
    contestant,
    status,
    reason,
  ]).map((same) => {
    const [{ contestant, status, reason }] = same;
    if (status === 'missing') return `${contestant} is missing: ${reason}`;
    const named = same.slice(0, MOST_CELLS_NAMED).map(({ cell }) => keyOf(cell));
    if (same.length > named.length) named.push(`${same.length - named.length} more`);
    return `${contestant} ${status} (${named.join('; ')}): ${reason}`;
  });
  if (results.cells.some(({ oversubscribed }) => oversubscribed))
    notes.push('* More ranks than CPUs.');
  if (results.cells.some((result) => statesOf(result)[0] !== 'any')) notes.push(STATES);
  return notes;
}

/** They stand before the figures that they put in doubt. */
export function warningsOf(results: Results): string[] {
  const { cells, machine, complete } = results;
  const disturbed = cells.filter((result) => isDisturbed(result, results)).length;
  const doubtful = cells.filter((result) =>
    statesOf(result).some((state) =>
      result.entries.some((entry) => isDoubtful(results, result, entry, state)),
    ),
  ).length;
  const warnings = [
    warningOfLoad(machine.load, machine.usableCpus),
    disturbed > 0 &&
      `Something else took the ranks' CPUs in ${disturbed} of ${cells.length} cells.`,
    doubtful > 0 &&
      `${doubtful} of ${cells.length} cells have a figure marked "?": it was disturbed, or spreads by over ±${100 * WIDEST_SPREAD}%. No ratio, mean or chart counts it.`,
    !complete && 'The run was interrupted; these are the cells that it finished.',
  ];
  return warnings.flatMap((warning) => (warning ? `Warning: ${warning}` : []));
}

export function describeMachine({ machine }: Results): string {
  return `${machine.cpu}, ${machine.usableCpus} CPUs, ${machine.system}, Node ${machine.node}, tsmpi ${machine.tsmpi}`;
}

export const UNITS =
  'Microseconds per call, then speed against the best peer of its kind (above 1 is faster).';
