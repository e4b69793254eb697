import { performance } from 'node:perf_hooks';
import type { Progress } from '../../../framework/progress/progress.js';

/** A time that ranks can compare: closely on one node, and as well as their clocks agree on two. */
export function microseconds(): number {
  return (performance.timeOrigin + performance.now()) * 1000;
}

/** Handles what has arrived, and then polls on for at most `delay` microseconds. */
export function pollUntil(progress: Progress, isMet: () => boolean, delay: number): void {
  if (progress.test({ isMet }) || delay === 0) return;
  const deadline = microseconds() + delay;
  while (!isMet() && microseconds() < deadline) progress.poll();
}
