import { performance } from 'node:perf_hooks';
import { native } from '../native/binding.js';
import { readOptional } from '../native/system-files.js';

const enum Tuning {
  /** A yield that takes this long has given away a whole time slice. */
  SliceMilliseconds = 1,
  /** Yielding pauses for a multiple of the time that was lost, which doubles while that recurs. */
  FirstMultiple = 2,
  LastMultiple = 64,
  LongestPauseMilliseconds = 500,
  /** A pause is renewed for so long, if the rank has spent this share of it waiting for its CPU. */
  RenewalMilliseconds = 50,
  CrowdedShare = 0.1,
}

/** How long this thread has been ready to run without running, or 0 if the system does not say. */
function millisecondsQueued(): number {
  return Number(readOptional('/proc/thread-self/schedstat')?.split(' ')[1] ?? 0) / 1e6;
}

/**
 * Notices that the CPU is shared with something that keeps it. A rank that yields to such a thing
 * waits out its time slice, whereas one that sleeps is run as soon as it is woken.
 */
export class Crowding {
  /** Unless ranks outnumber CPUs, in which case they queue behind each other. */
  mayRenew = false;
  private pausedUntil = 0;
  private pause = 0;
  private multiple: number = Tuning.FirstMultiple;
  /** At the start of a pause that may be renewed. */
  private reading: { time: number; queued: number } | undefined = undefined;

  get isPaused(): boolean {
    return performance.now() < this.pausedUntil;
  }

  /** Offers the CPU to others, unless that has lately been dear or the clock has come to `end`. */
  tryYield(end: number): boolean {
    const before = performance.now();
    if (before >= end || before < this.pausedUntil || this.renew(before)) return false;
    native().yieldCpu();
    const lost = performance.now() - before;
    if (lost < Tuning.SliceMilliseconds) return true;
    const recurs = before < this.pausedUntil + this.pause;
    this.multiple = recurs
      ? Math.min(2 * this.multiple, Tuning.LastMultiple)
      : Tuning.FirstMultiple;
    this.pause = Math.min(lost * this.multiple, Tuning.LongestPauseMilliseconds);
    this.pausedUntil = before + lost + this.pause;
    if (this.mayRenew) this.reading = { time: before + lost, queued: millisecondsQueued() };
    return true;
  }

  /** It saves losing another slice to learn that the CPU is still crowded. */
  private renew(time: number): boolean {
    const last = this.reading;
    if (last === undefined) return false;
    const queued = millisecondsQueued();
    const isCrowded = queued - last.queued > Tuning.CrowdedShare * (time - last.time);
    this.reading = isCrowded ? { time, queued } : undefined;
    if (isCrowded) this.pausedUntil = time + Tuning.RenewalMilliseconds;
    return isCrowded;
  }
}
