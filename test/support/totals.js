import { counting } from './ranks.js';

/** How far the counters moved during `action`: a function from a name to each rank's amount. */
export function countingOnAll(comm, action) {
  const mine = counting(action);
  // Or a quick rank's report would count as bytes that a slow one copied.
  comm.barrier();
  const all = comm.values.allgather(mine);
  return (name) => all.map((moved) => moved[name] ?? 0);
}

export function sum(numbers) {
  return numbers.reduce((total, number) => total + number, 0);
}
