import { describeOnRanks } from 'tsmpi/testing';

export const BYTES = 1 << 20;

/** Counters without the component's prefix. */
export function own(moved) {
  const entries = Object.entries(moved);
  return Object.fromEntries(entries.map(([key, n]) => [key.replace('pml_near_optimal_', ''), n]));
}

export function nearOptimal(file, protocol, settings, cases, btl = 'self,sm,cma') {
  const entries = Object.entries({ protocol, ...settings });
  const mca = Object.fromEntries(entries.map(([key, value]) => [`pml_near_optimal_${key}`, value]));
  // The collectives between cases must be messages, on which lazy releases ride.
  const options = { mca: { pml: 'near-optimal', btl, coll: 'basic', ...mca } };
  describeOnRanks(file, `near-optimal with ${protocol} over ${btl}`, options, cases);
}
