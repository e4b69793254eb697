import { formatTable } from '../../framework/base/text-table.js';
import type { Results } from '../results.js';
import { paperTables } from './paper.js';
import {
  describeMachine,
  notesOf,
  printable,
  summaryTable,
  type Table,
  timeTables,
  UNITS,
  warningsOf,
} from './tables.js';

export function tableText(table: Table): string {
  return formatTable(table.map((row) => row.map(printable)));
}

export function textOf(results: Results): string {
  const summary = summaryTable(results);
  const parts = [
    warningsOf(results).join('\n'),
    ...paperTables(results).map(tableText),
    `${printable(describeMachine(results))}\n${UNITS}`,
    ...timeTables(results).map(tableText),
    notesOf(results).map(printable).join('\n'),
    summary.length > 1 ? tableText(summary) : '',
  ];
  return parts.filter(Boolean).join('\n\n');
}
