import { alloc, type Communicator, wtime } from 'tsmpi';
import type { Opening, Reply } from '../protocol.js';
import { type Arrays, inputOf, type Pattern } from './pattern.js';
import type { Trial } from './serve.js';

const DOUBLES_PER_LINE = 8;
const WHOLE = { run: 2 ** 29, period: 2 ** 29 };
/** Each of the two arrays that rotating buffers walk through: far more than any cache. */
const ROTATING_DOUBLES = 16 * 2 ** 20;

function writeLines(array: Float64Array, value: number, spacing: Pattern['spacing']): void {
  const { run, period } = spacing ?? WHOLE;
  for (let start = 0; start < array.length; start += period) {
    const end = Math.min(start + run, array.length);
    for (let i = start; i < end; i += DOUBLES_PER_LINE) array[i] = value;
  }
}

function readLines(array: Float64Array, spacing: Pattern['spacing']): number {
  const { run, period } = spacing ?? WHOLE;
  let sum = 0;
  for (let start = 0; start < array.length; start += period) {
    const end = Math.min(start + run, array.length);
    for (let i = start; i < end; i += DOUBLES_PER_LINE) sum += array[i];
  }
  return sum;
}

/** Times a pattern on the cell's kind of buffer and data. */
export class ArrayTrial implements Trial {
  /** Keeps the reads of fresh data from being optimised away. */
  sink = 0;
  private readonly reused: Arrays | undefined;
  private readonly wholes: Float64Array[] = [];
  private turn = 0;

  constructor(
    protected readonly world: Communicator,
    protected readonly opening: Opening,
    private readonly pattern: Pattern,
  ) {
    this.reused = ['once', 'rotating'].includes(opening.buffers) ? undefined : this.allocate();
    pattern.open?.(this.reused!);
  }

  timeBatch(calls: number): number {
    const pool = this.poolFor(calls);
    this.world.barrier();
    const start = wtime();
    if (this.reused && this.opening.data !== 'fresh') repeat(this.pattern.step, this.reused, calls);
    else for (let call = 0; call < calls; call++) this.call(pool, call, calls);
    return ((wtime() - start) / calls) * 1e6;
  }

  check(): Reply {
    const { pattern } = this;
    let right = true;
    const pool = this.poolFor(2);
    for (const { recv } of pool) recv.fill(-1);
    for (let call = 0; call < 2; call++) {
      const arrays = pool[call % pool.length];
      for (let i = 0; i < arrays.send.length; i++) arrays.send[i] = inputOf(this.world.rank, i);
      pattern.settle?.();
      pattern.step(arrays, call, call === 0 ? pool.at(-1) : undefined);
      pattern.settle?.();
      if (!(pattern.receives?.(call) ?? true)) continue;
      right &&= arrays.recv.every((value, i) => value === pattern.expected(i, call));
      arrays.recv.fill(-1);
    }
    pattern.close?.();
    return { right };
  }

  protected poolFor(calls: number): Arrays[] {
    return this.reused ? [this.reused] : Array.from({ length: calls }, () => this.allocate());
  }

  protected call(pool: readonly Arrays[], call: number, calls: number): void {
    const { pattern } = this;
    const isFresh = this.opening.data === 'fresh';
    const arrays = pool[call % pool.length];
    if (isFresh && (pattern.sends?.(call) ?? true))
      writeLines(arrays.send, call + this.world.rank, pattern.spacing);
    pattern.step(arrays, call, call + 1 < calls ? pool[(call + 1) % pool.length] : undefined);
    if (isFresh && (pattern.receives?.(call) ?? true))
      this.sink += readLines(arrays.recv, pattern.spacing);
  }

  private allocate(): Arrays {
    const { length, window } = this.opening;
    const { sendBlocks = 1, recvBlocks = 1, isInPlace } = this.pattern;
    // A view would move a tiny array off V8's heap, which a plain call's array need not be.
    const views = (array: Float64Array): Float64Array[] =>
      window === 1
        ? [array]
        : Array.from({ length: window }, (_, at) => array.subarray(at * length, (at + 1) * length));
    const send = this.make(sendBlocks * length, 0);
    const recv = isInPlace ? send : this.make(recvBlocks * length, 1);
    this.turn++;
    return { send, recv, sends: views(send), recvs: views(recv) };
  }

  /** Filling an array also takes its page faults out of the timing. */
  private make(length: number, side: number): Float64Array {
    const { buffers } = this.opening;
    if (buffers === 'heap') return alloc(Float64Array, length).fill(1);
    if (buffers !== 'rotating') return new Float64Array(length).fill(1);
    const whole = (this.wholes[side] ??= new Float64Array(
      Math.max(ROTATING_DOUBLES, 2 * length),
    ).fill(1));
    const at = (this.turn % Math.floor(whole.length / length)) * length;
    return whole.subarray(at, at + length);
  }
}

function repeat(step: Pattern['step'], arrays: Arrays, calls: number): void {
  for (let call = 0; call < calls; call++)
    step(arrays, call, call + 1 < calls ? arrays : undefined);
}
