import { spawnSync } from 'node:child_process';
import { callsPerBatch, type Cell } from './cells.js';
import type { Contestant } from './contestants.js';
import { median } from './statistics.js';

const RUN_TIMEOUT_MILLISECONDS = 60_000;

/** Microseconds per call. NaN is a cell that was wrong, crashed or ran out of time. */
export type Times = number[];

/** Runs the cells in one job. */
export function runOnce(
  { command, env }: Contestant,
  cells: readonly Cell[],
  mostCalls: number,
): Times {
  if (command === undefined) return cells.map(() => NaN);
  const args = cells.map(
    (cell) => `${cell.workload}:${cell.bytes}:${callsPerBatch(cell, mostCalls)}`,
  );
  const { stdout } = spawnSync(command[0], [...command.slice(1), ...args], {
    env: { ...process.env, ...env },
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
    timeout: RUN_TIMEOUT_MILLISECONDS,
  });
  const printed = new Map(
    (stdout ?? '').split('\n').map((line) => line.split(' ') as [string, string]),
  );
  return args.map((argument) => Number(printed.get(argument)));
}

/** The median over the rounds; NaN if any round failed, so that a wrong cell never shows a time. */
export function summarize(samples: readonly number[]): number {
  return samples.some(Number.isNaN) ? NaN : median(samples);
}

/**
 * How many times faster than the best rival. The machine changes state from minute to minute, so
 * each round's ratio is taken first, and then their median.
 */
export function speedUp(ours: readonly number[], rivals: readonly (readonly number[])[]): number {
  const bestIn = (round: number): number =>
    Math.min(...rivals.map((samples) => samples[round]).filter((time) => !Number.isNaN(time)));
  const ratios = ours.map((time, round) => bestIn(round) / time);
  return ratios.every(Number.isFinite) ? median(ratios) : NaN;
}
