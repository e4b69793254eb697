import { performance } from 'node:perf_hooks';
import { loadAcquire, orderStoresBeforeLoads } from '../memory/ordering.js';
import { CACHE_LINE_BYTES } from '../memory/region.js';
import { Segment, type SegmentHandle } from '../memory/segment.js';
import { native } from '../native/binding.js';

const enum State {
  Awake = 0,
  Asleep = 1,
}

/** Several times what a store takes to become visible. */
const SETTLE_MILLISECONDS = 0.002;

/**
 * One shared word on which a rank sleeps. The sleeper announces itself and then looks for work once
 * more; a peer publishes work and then looks for a sleeper. With a fence between the two steps on
 * each side, at least one of them sees the other. The rings save their fence, so the sleeper lets
 * their stores settle before it looks, and never sleeps for long without looking again.
 */
export class Doorbell {
  /** @internal The rings ring it from C. */
  readonly word: Int32Array;

  /** @internal */
  constructor(memory: ArrayBuffer) {
    this.word = new Int32Array(memory, 0, 1);
  }

  /** @internal */
  static attach(handle: SegmentHandle): Doorbell {
    return new Doorbell(Segment.attach(handle, 0, CACHE_LINE_BYTES));
  }

  /** Wakes the owner if it sleeps. Call it after publishing whatever the owner may wait for. */
  ring(): void {
    orderStoresBeforeLoads();
    this.ringAfterFence();
  }

  /** @internal For ringing several bells after one `orderStoresBeforeLoads`. */
  ringAfterFence(): void {
    if (loadAcquire(this.word, 0) === State.Asleep) this.wake();
  }

  /** @internal */
  wake(): void {
    Atomics.store(this.word, 0, State.Awake);
    native().futexWake(this.word);
  }

  /** @internal The owner must look for work once more before it calls `sleep`. */
  announceSleep(): void {
    Atomics.store(this.word, 0, State.Asleep);
    const settled = performance.now() + SETTLE_MILLISECONDS;
    while (performance.now() < settled);
  }

  /** @internal */
  sleep(milliseconds: number): void {
    native().futexWait(this.word, State.Asleep, milliseconds);
  }

  /** @internal */
  announceAwake(): void {
    Atomics.store(this.word, 0, State.Awake);
  }
}
