import { stringify } from 'csv-stringify/sync';
import { messagesOf } from '../matrix/cell.js';
import type { CellResult, Entry, Results } from '../results.js';
import { cLibrariesFor, figureOf, ratioIn, statesOf } from './analysis.js';
import { isDoubtful } from './doubts.js';

const COLUMNS = [
  ...[
    'format_version',
    'workload',
    'bytes',
    'ranks',
    'oversubscribed',
    'buffers',
    'data',
    'compute',
  ],
  ...[
    'contestant',
    'status',
    'state',
    'samples',
    'microseconds',
    'spread_percent',
    'overlap_percent',
  ],
  ...['messages_per_second', 'bytes_per_second', 'speed_against_c', 'reason'],
];

function rowsOf(results: Results, result: CellResult, entry: Entry): object[] {
  const { cell, oversubscribed } = result;
  const { contestant, status, reason } = entry;
  const common = {
    format_version: results.version,
    ...cell,
    oversubscribed,
    contestant,
    status,
    reason,
  };
  if (status !== 'ok') return [common];
  const column = results.contestants.find(({ name, kind }) => name === contestant && kind !== 'c');
  return statesOf(result).flatMap((state) => {
    const figure = figureOf(entry, state);
    if (figure === undefined) return [];
    const messages = messagesOf(cell);
    const rate = messages && (messages / figure.microseconds) * 1e6;
    return {
      ...common,
      state,
      reason: isDoubtful(results, result, entry, state) ? 'too noisy to be rated' : reason,
      samples: figure.samples,
      microseconds: figure.microseconds,
      spread_percent: 100 * figure.spread,
      overlap_percent: figure.overlapPercent,
      messages_per_second: rate,
      bytes_per_second: rate && rate * cell.bytes,
      speed_against_c:
        column && ratioIn(results, result, column, cLibrariesFor(results, column), state)?.ratio,
    };
  });
}

export function csvOf(results: Results): string {
  const rows = results.cells.flatMap((result) =>
    result.entries.flatMap((entry) => rowsOf(results, result, entry)),
  );
  return stringify(rows, {
    columns: COLUMNS,
    header: true,
    escape_formulas: true,
    // A spreadsheet in another locale splits at semicolons, which would uncover a formula.
    quoted_match: /[;\t]/,
    cast: {
      boolean: String,
      number: (value) => String(Number.isInteger(value) ? value : Number(value.toPrecision(5))),
    },
  });
}
