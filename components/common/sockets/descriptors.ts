import type { Poller, Progress } from '../../../framework/progress/progress.js';
import { addon, type NativeDescriptorSet } from './addon.js';

/** Bits of what a descriptor is watched for, or is ready for. A failed one is ready for both. */
export const READABLE = 1;
/** The bit for a descriptor that has room to write. */
export const WRITABLE = 2;

/** It runs in the progress loop for as long as the descriptor is ready, and now and then in vain. */
export type ReadyHandler = (readiness: number) => void;

const enum Entry {
  FlagBits = 2,
  Tick = -1,
  MostPerPoll = 64,
}

/**
 * Brings file descriptors into the progress loop, at one system call for each poll. They wake the
 * rank when it sleeps or awaits. It starts a thread, so make one only when it is needed.
 */
export class Descriptors implements Poller {
  private readonly set: NativeDescriptorSet;
  private readonly handlers = new Map<number, ReadyHandler>();
  private readonly ready = new Int32Array(Entry.MostPerPoll);
  private onTick: (() => void) | undefined = undefined;

  /** `hasWorkInFlight` is as in `Poller`. */
  constructor(
    private readonly progress: Progress,
    readonly hasWorkInFlight?: () => boolean,
  ) {
    this.set = addon().createDescriptorSet(progress.doorbellSegment.fd);
    progress.add(this);
  }

  /** @internal Replaces what was said of `fd` before. */
  watch(fd: number, interest: number, handler: ReadyHandler): void {
    this.handlers.set(fd, handler);
    this.set.watch(fd, interest);
  }

  /** @internal Call it before closing `fd`. */
  forget(fd: number): void {
    if (this.handlers.delete(fd)) this.set.watch(fd, 0);
  }

  /** Sets the one timer, which like a descriptor is served only by the progress loop. */
  every(milliseconds: number, onTick: () => void): void {
    this.onTick = onTick;
    this.set.tickEvery(milliseconds);
  }

  /** With `milliseconds` it may block, which is for a transport that is closing. */
  poll(milliseconds: number = 0): boolean {
    const { ready } = this;
    const count = this.set.poll(ready, milliseconds);
    for (let index = 0; index < count; index++) {
      const entry = ready[index];
      if (entry === Entry.Tick) this.onTick?.();
      else this.handlers.get(entry >> Entry.FlagBits)?.(entry & (READABLE | WRITABLE));
    }
    // A tick alone is no work, or a rank that is stuck would never seem so for long.
    return count > 1 || (count === 1 && ready[0] !== Entry.Tick);
  }

  beforeSleep(): void {
    this.set.arm();
  }

  close(): void {
    this.progress.remove(this);
    this.set.close();
  }
}
