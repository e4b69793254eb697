import {
  byteLengthOf,
  type Element,
  isSameElement,
  type Memory,
  MpiError,
  type OscContext,
  type OscModule,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { type OpenArray, type OpenArrays } from 'tsmpi/plugin/shared-memory';
import type { Locks } from './locks.js';

type Way = 'put' | 'get';

const SCRATCH_BYTES = 128 * 1024;
let scratch: Uint8Array | undefined;
const FENCE = new Int32Array(new ArrayBuffer(128));

function notAllFree(): MpiError {
  return new MpiError('ERR_MISMATCH', {
    problem: 'some ranks called free on this window, and others fence',
    remedy: 'All ranks must call fence equally often.',
  });
}

/** Every call is complete when it returns. A target's guard makes the atomic ones atomic. */
export class SharedWindow implements OscModule {
  private readonly targets: readonly OpenArray[];
  private readonly unit: number;
  private readonly cell: TypedArray;

  constructor(
    private readonly context: OscContext,
    private readonly opened: OpenArrays,
    private readonly locks: Locks,
  ) {
    this.targets = opened.arrays;
    this.unit = context.array.BYTES_PER_ELEMENT;
    this.cell = context.arrayOf(1);
  }

  put(data: TypedArray, rank: number, offset: number): void {
    const target = this.targets[rank];
    const at = offset * this.unit;
    const bytes = byteLengthOf(data);
    if (target.isDirect(at, bytes)) target.write(at, data, bytes);
    else this.copyGuarded('put', data, rank, at, bytes);
  }

  get(data: TypedArray, rank: number, offset: number): void {
    const target = this.targets[rank];
    const at = offset * this.unit;
    const bytes = byteLengthOf(data);
    if (target.isDirect(at, bytes)) target.read(at, data, bytes);
    else this.copyGuarded('get', data, rank, at, bytes);
  }

  accumulate(data: TypedArray, rank: number, offset: number, op: Reduction): void {
    const target = this.targets[rank];
    const at = offset * this.unit;
    const bytes = byteLengthOf(data);
    // A group of elements that lies across an edge of the mapping counts as outside it.
    const group = op.width * this.unit;
    const from = Math.min(bytes, Math.max(0, Math.ceil((target.from - at) / group) * group));
    const to = Math.max(from, Math.min(bytes, Math.floor((target.to - at) / group) * group));
    const [memory, place] = [target.memory!, target.start + at + from];
    this.locks.guard(rank);
    try {
      if (from > 0) this.accumulateAcross(data, 0, from, rank, at, op);
      if (to < bytes) this.accumulateAcross(data, to, bytes, rank, at, op);
      if (from < to) op.combineRange(data, memory, place, data, from, memory, place, to - from);
    } finally {
      this.locks.unguard(rank);
    }
  }

  fetchAndOp(value: Element, rank: number, offset: number, op: Reduction): Element {
    const { elements } = this.targets[rank];
    const index = this.indexOf(rank, offset);
    if (index < 0) return this.update(rank, offset, (old) => this.context.combine(op, old, value));
    this.locks.guard(rank);
    const old = elements![index];
    elements![index] = this.context.combine(op, old, value);
    this.locks.unguard(rank);
    return old;
  }

  compareAndSwap(expected: Element, value: Element, rank: number, offset: number): Element {
    const { elements } = this.targets[rank];
    const index = this.indexOf(rank, offset);
    if (index < 0)
      return this.update(rank, offset, (old) => (isSameElement(old, expected) ? value : undefined));
    this.locks.guard(rank);
    const old = elements![index];
    if (isSameElement(old, expected)) elements![index] = value;
    this.locks.unguard(rank);
    return old;
  }

  locate(rank: number, offset: number, length: number): { memory: Memory; at: number } | undefined {
    const target = this.targets[rank];
    const at = offset * this.unit;
    return target.isDirect(at, length * this.unit)
      ? { memory: target.memory!, at: target.start + at }
      : undefined;
  }

  lock(rank: number, shared: boolean): void {
    this.locks.lock(rank, shared);
  }

  unlock(rank: number, shared: boolean): void {
    this.locks.unlock(rank, shared);
  }

  flush(): void {
    // An atomic exchange orders all loads and stores around it.
    Atomics.exchange(FENCE, 0, 0);
  }

  fence(): void {
    if (!this.locks.meet(false)) throw notAllFree();
  }

  free(): void {
    // The array stays pinned then, since some rank may go on to reach into it.
    if (!this.locks.meet(true)) throw notAllFree();
    this.opened.release();
  }

  /** The array stays pinned, since the others go on using what they have mapped. */
  close(): void {
    this.locks.end();
  }

  /** An element's place in its target's `elements`, or -1. */
  private indexOf(rank: number, offset: number): number {
    const { unit } = this;
    const target = this.targets[rank];
    const isThere = target.elements !== undefined && target.isDirect(offset * unit, unit);
    return isThere ? target.start / unit + offset : -1;
  }

  /** For an element that must be copied here and back. */
  private update(
    rank: number,
    offset: number,
    next: (old: Element) => Element | undefined,
  ): Element {
    const { cell, unit } = this;
    this.locks.guard(rank);
    try {
      this.copy('get', cell, rank, offset * unit, unit);
      const old = cell[0];
      const value = next(old);
      if (value === undefined || Object.is(value, old)) return old;
      cell[0] = value;
      this.copy('put', cell, rank, offset * unit, unit);
      return old;
    } finally {
      this.locks.unguard(rank);
    }
  }

  /** Likewise for bytes `from` to `to` of `data`, which as a whole belongs at `at`. */
  private accumulateAcross(
    data: TypedArray,
    from: number,
    to: number,
    rank: number,
    at: number,
    op: Reduction,
  ): void {
    const total = (scratch ??= new Uint8Array(SCRATCH_BYTES));
    for (let done = from; done < to; done += SCRATCH_BYTES) {
      const bytes = Math.min(SCRATCH_BYTES, to - done);
      this.copy('get', total, rank, at + done, bytes);
      op.combineRange(data, total, 0, data, done, total, 0, bytes);
      this.copy('put', total, rank, at + done, bytes);
    }
  }

  private copyGuarded(way: Way, local: TypedArray, rank: number, at: number, bytes: number): void {
    this.locks.guard(rank);
    try {
      this.copy(way, local, rank, at, bytes);
    } finally {
      this.locks.unguard(rank);
    }
  }

  /** Needs the guard, which keeps the target from ending meanwhile. */
  private copy(way: Way, local: TypedArray, rank: number, at: number, bytes: number): void {
    const error = this.locks.hasEnded(rank)
      ? 'ESRCH'
      : this.targets[rank].copy(way, at, local, bytes);
    if (error === undefined) return;
    if (error === 'ESRCH') {
      const problem = `rank ${rank} has ended, and its window with it`;
      throw new MpiError('ERR_PEER_EXITED', {
        problem,
        remedy: 'Call free() on all ranks before any ends.',
      });
    }
    throw new MpiError('ERR_BUFFER', {
      problem: `the system call that reaches the window of rank ${rank} failed with ${error}`,
      remedy: 'A window from allocWindow() needs none.',
    });
  }
}
