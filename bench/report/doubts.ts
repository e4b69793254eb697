// Which figures are too noisy to be rated, and what a reader must know before the rest.
import { warningOfLoad } from '../load.js';
import { type CellResult, type Entry, type Results, type State, timesIn } from '../results.js';
import { showsLostCpu } from '../run/state.js';
import { spread } from '../statistics.js';

export const WIDEST_SPREAD = 0.5;
/** Of a cell's samples. Its other samples are then no better, though the flag did not catch them. */
const MOST_DISTURBED = 0.25;

/** Whether the bare flag shows that something else kept taking the ranks' CPUs. */
export function isDisturbed({ entries }: CellResult, { settings }: Results): boolean {
  const samples = entries.flatMap((entry) => entry.samples);
  const slow = samples.filter(({ flag }) =>
    flag.some((time) => showsLostCpu(time, settings.farAbove)),
  );
  return slow.length > MOST_DISTURBED * samples.length;
}

export function isDoubtful(
  results: Results,
  result: CellResult,
  entry: Entry | undefined,
  state: State,
): boolean {
  const times = timesIn(entry, state);
  return times.length > 0 && (spread(times) > WIDEST_SPREAD || isDisturbed(result, results));
}

export function wasBusy(results: Results): boolean {
  const { load, usableCpus } = results.machine;
  if (warningOfLoad(load, usableCpus) !== undefined) return true;
  return results.cells.some((result) => isDisturbed(result, results));
}
