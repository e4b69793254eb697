import type { State } from '../results.js';
import { median } from '../statistics.js';
import type { Job } from './job.js';

const CALLS = 400;
const BATCHES = 9;
const WARM_UP_READINGS = 40;
/** No cache is this many times further than far: a rank has lost its CPU. */
const DISTURBED_FACTOR = 20;

export function showsLostCpu(reading: number, farAbove: number): boolean {
  return reading >= DISTURBED_FACTOR * farAbove;
}

/** The state that the readings around a sample agree on. */
export function stateOf(readings: readonly number[], farAbove: number): State {
  if (readings.length === 0) return 'any';
  if (readings.every((time) => time <= farAbove)) return 'near';
  const isFar = (time: number): boolean => time > farAbove && !showsLostCpu(time, farAbove);
  return readings.every(isFar) ? 'far' : 'unsettled';
}

/** Microseconds that a flag takes from one core to the other, on a job of the bare limit. */
export async function readFlag(job: Job): Promise<number> {
  const [{ times }] = await job.ask('run', CALLS, BATCHES, 0);
  return median(times!);
}

export async function prepareFlag(job: Job): Promise<void> {
  await job.ask('open', 'pingpong', 1, 1, 'heap', 'unchanged', 'none');
  for (let reading = 0; reading < WARM_UP_READINGS; reading++) await readFlag(job);
}
