import { countingAll } from './ranks.js';

/** As `countingAll`, but by column: a function from a counter's name to each rank's amount. */
export function countingByName(comm, action) {
  const all = countingAll(comm, action);
  return (name) => all.map((moved) => moved[name] ?? 0);
}

export function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}
