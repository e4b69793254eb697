import assert from 'node:assert/strict';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import type { TypedArray, TypedArrayClass } from '../base/views.js';
import type { Communicator } from '../mpi/communicator.js';
import { alloc, currentConfiguration, currentRank } from '../runtime/environment.js';
import { announce } from './job-log.js';
import type { SuiteOptions } from './suites/options.js';

export const ARRAY_TYPES: readonly TypedArrayClass[] = [
  Float64Array,
  Int32Array,
  Uint8Array,
  Float32Array,
  BigInt64Array,
  Int16Array,
  Uint32Array,
  Int8Array,
  Uint16Array,
  BigUint64Array,
  Uint8ClampedArray,
];

const GUARD_ELEMENTS = 3;
const GUARD_BYTE = 0xa5;
/** A prime, so that a block in the wrong place shows. */
const PERIOD = 251;
const LARGEST_THRESHOLD = 2 ** 20;

export function bytesOf(array: TypedArray): Buffer {
  return Buffer.from(array.buffer, array.byteOffset, array.byteLength);
}

/** Compares bit for bit, and names the first element that differs. */
export function assertSame(actual: TypedArray, expected: TypedArray, what: string): void {
  assert.equal(actual.length, expected.length, `${what}: the lengths differ`);
  const [got, wanted] = [bytesOf(actual), bytesOf(expected)];
  if (got.equals(wanted)) return;
  const index = Math.floor(
    got.findIndex((byte, at) => byte !== wanted[at]) / actual.BYTES_PER_ELEMENT,
  );
  assert.fail(`${what}: element ${index} is ${actual[index]}, and should be ${expected[index]}`);
}

export function sleep(milliseconds: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
}

let gc: (() => void) | undefined;

export function collectGarbage(): void {
  if (gc === undefined) setFlagsFromString('--expose-gc');
  (gc ??= runInNewContext('gc') as () => void)();
}

/** The data of a suite. Any rank can work out what any other holds. */
export class Fixture {
  /** Whether one case runs alone, in search of its smallest failure. */
  readonly isFocused: boolean;
  private readonly seed: number;
  private readonly sample: number | undefined;
  private readonly buffers: SuiteOptions['buffers'];
  private delays = 0;
  private arrays = 0;
  private words = new Int32Array();

  constructor({ seed = 1, sample, buffers, only }: SuiteOptions) {
    this.isFocused = only !== undefined;
    this.buffers = buffers;
    this.seed = seed;
    this.sample = this.isFocused ? undefined : sample;
  }

  /** Names the call that comes next, for the report if it fails or never returns. */
  step(what: string): void {
    if (this.isFocused) announce({ type: 'step', rank: currentRank(), what });
  }

  /** Whether an item runs in this one of several turns. In a sample it runs in only one. */
  takes(item: number, turn: number, turns: number): boolean {
    return (
      this.sample === undefined || this.hash(item * 251 + this.sample) % turns === turn % turns
    );
  }

  /** A view at an odd offset, between guard bytes that `assertGuards` checks. */
  array<T extends TypedArray>(type: TypedArrayClass<T>, length: number): T {
    const total = length + 2 * GUARD_ELEMENTS;
    const whole = this.nextIsInHeap() ? alloc(type, total) : new type(total);
    bytesOf(whole).fill(GUARD_BYTE);
    return whole.subarray(GUARD_ELEMENTS, GUARD_ELEMENTS + length) as T;
  }

  assertGuards(array: TypedArray, what: string): void {
    const guard = GUARD_ELEMENTS * array.BYTES_PER_ELEMENT;
    for (const start of [array.byteOffset - guard, array.byteOffset + array.byteLength]) {
      const intact = new Uint8Array(array.buffer, start, guard).every(
        (byte) => byte === GUARD_BYTE,
      );
      assert.ok(intact, `${what}: a byte outside the buffer was written`);
    }
  }

  /** Arbitrary bits, which as floats include NaNs of every kind. Equal salts give equal bits. */
  bits<T extends TypedArray>(type: TypedArrayClass<T>, length: number, salt: number): T {
    const array = this.array(type, length);
    const count = Math.ceil(array.byteLength / 4);
    if (this.words.length < count) this.words = new Int32Array(count);
    const { words } = this;
    let state = this.hash(salt) | 1;
    for (let i = 0; i < count; i++) {
      words[i] = state = (Math.imul(state, 0x2c9277b5) + 0x3c6ef35f) | 0;
    }
    bytesOf(array).set(new Uint8Array(words.buffer, 0, array.byteLength));
    return array;
  }

  /** Small whole numbers, whose sums are exact in any order. */
  numbers<T extends TypedArray>(type: TypedArrayClass<T>, length: number, salt: number): T {
    const array = this.array(type, length);
    const convert = type.name.startsWith('Big') ? BigInt : Number;
    const start = this.hash(salt) % PERIOD;
    for (let i = 0; i < Math.min(length, PERIOD); i++) {
      array[i] = convert((start + i * (7 + (salt % 5))) % PERIOD);
    }
    for (let filled = PERIOD; filled < length; filled *= 2) array.copyWithin(filled, 0, filled);
    return array;
  }

  /** Holds this rank back now and then, so that ranks arrive in every order. */
  jitter(comm: Communicator): void {
    if (this.hash(this.delays++ * 64 + comm.rank) % 32 === 0) sleep(0.2);
  }

  /** Each size parameter of a framework's components in this job, and each size one step away. */
  thresholds(frameworks: readonly string[], step: number): number[] {
    const configuration = currentConfiguration();
    const sizes = configuration.snapshot.catalog
      .filter((entry) => frameworks.includes(entry.framework) && !configuration.exclusionOf(entry))
      .flatMap((entry) => Object.keys(entry.params).map((key) => configuration.paramOf(entry, key)))
      .filter(({ spec }) => spec.type === 'size')
      .map(({ value }) => value as number)
      .filter((bytes) => bytes >= step && bytes <= LARGEST_THRESHOLD);
    return [...new Set(sizes.flatMap((bytes) => [bytes - step, bytes, bytes + step]))];
  }

  private nextIsInHeap(): boolean {
    if (this.buffers !== 'mixed') return this.buffers === 'heap';
    return this.hash(this.arrays++ * 64 + currentRank()) % 2 === 0;
  }

  private hash(value: number): number {
    const mixed = Math.imul(value ^ (this.seed * 0x9e3779b9), 0x85ebca6b);
    return Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 8;
  }
}
