import { hash } from 'node:crypto';
import { SEED } from './seed.js';

/** Every row that takes one value from each column. */
export function crossProduct(...columns) {
  return columns.reduce(
    (rows, column) => rows.flatMap((row) => column.map((value) => [...row, value])),
    [[]],
  );
}

/** Few of the rows, in which each value of each column still occurs. The seed decides which. */
export function cover(rows, seed) {
  const keyOf = (row) => hash('sha1', JSON.stringify([seed, row]));
  const shuffled = rows.toSorted((a, b) => keyOf(a).localeCompare(keyOf(b)));
  const valuesOf = (row) => row.map((value, column) => JSON.stringify([column, value]));
  const missing = new Set(rows.flatMap(valuesOf));
  const gainOf = (row) => valuesOf(row).filter((value) => missing.has(value)).length;
  const chosen = [];
  while (missing.size > 0) {
    const best = shuffled.reduce((a, b) => (gainOf(b) > gainOf(a) ? b : a));
    for (const value of valuesOf(best)) missing.delete(value);
    chosen.push(best);
  }
  return chosen;
}

export function sampled(rows) {
  return SEED === undefined ? rows : cover(rows, SEED);
}
