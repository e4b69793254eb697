import { performance } from 'node:perf_hooks';
import { native } from '../native/binding.js';

const enum Tuning {
  /** A cache line for each CPU. */
  WordsPerCpu = 16,
  Cpus = 1024,
  /** Two ranks on one CPU do not take strict turns, so a rank looks a few times before it is sure. */
  LooksUntilAlone = 4,
  MillisecondsBetweenMoves = 100,
}

export const CPU_TABLE_BYTES = Tuning.Cpus * Tuning.WordsPerCpu * Int32Array.BYTES_PER_ELEMENT;

/**
 * Notices that this rank is on the CPU of another, where a spin only keeps that one from answering.
 * On a busy machine Linux puts a rank that it wakes beside its waker, and then leaves it there.
 */
export class CpuSharing {
  /** For each CPU, 1 more than the rank that last waited there. */
  private readonly waiters: Int32Array;
  private doubts = 0;
  private nextMove = 0;

  constructor(
    table: ArrayBuffer,
    private readonly rank: number,
  ) {
    this.waiters = new Int32Array(table);
  }

  /** Call it as a wait grows long. The rank moves away if it can. */
  isShared(): boolean {
    const { waiters, rank } = this;
    const cpu = native().currentCpu();
    const at = (cpu % Tuning.Cpus) * Tuning.WordsPerCpu;
    const last = waiters[at];
    waiters[at] = rank + 1;
    if (last === 0 || last === rank + 1) return this.doubts > 0 && --this.doubts > 0;
    const hasRecurred = this.doubts > 0;
    this.doubts = Tuning.LooksUntilAlone;
    if (hasRecurred && performance.now() >= this.nextMove) this.leave(cpu, at);
    return this.doubts > 0;
  }

  private leave(cpu: number, at: number): void {
    this.nextMove = performance.now() + Tuning.MillisecondsBetweenMoves;
    const allowed = native().getAffinity();
    if (allowed.length === 1) return;
    this.waiters[at] = this.doubts = 0;
    try {
      native().setAffinity(allowed.filter((other) => other !== cpu));
      native().setAffinity(allowed);
    } catch {
      // A sandbox forbids it.
      this.nextMove = Infinity;
    }
  }
}
