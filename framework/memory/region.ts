import { type TypedArray, typeNameOf } from '../base/views.js';
import { copyBytes } from './copy.js';

/** The distance that keeps two writers out of each other's cache line. */
export const CACHE_LINE_BYTES = 64;

const enum Limit {
  /** Up to here a loop beats the call of a built-in. */
  Loop = 64,
}

type Integers32 = Int32Array | Uint32Array;

/**
 * Library memory that payloads are copied into and out of, such as a ring. It keeps a view of each
 * common type, so that a small payload moves without a native call or a new view. Each type has its
 * own loop, which stays fast in a program that mixes types. Offsets into a region must be multiples
 * of 8.
 */
export class Region {
  readonly bytes: Uint8Array;
  readonly words: Int32Array;
  /** @internal */
  readonly floats: Float32Array;
  readonly doubles: Float64Array;

  constructor(readonly buffer: ArrayBuffer) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer);
    this.floats = new Float32Array(buffer);
    this.doubles = new Float64Array(buffer);
  }

  /** Copies `bytes` bytes, from byte `offset` of `source`, to byte `at` of the region. */
  write(at: number, source: TypedArray, offset: number, bytes: number): void {
    if (bytes === 0 || (offset === 0 && this.writeWhole(at, source, bytes))) return;
    copyBytes(this.bytes, at, source, offset, bytes);
  }

  /** Copies `bytes` bytes, from byte `at` of the region, to byte `offset` of `target`. */
  read(at: number, target: TypedArray, offset: number, bytes: number): void {
    if (bytes === 0) return;
    if (offset === 0 && bytes <= Limit.Loop && this.readSmall(at, target, bytes)) return;
    copyBytes(target, offset, this.bytes, at, bytes);
  }

  /**
   * Spoils a range that this rank is going to write. Taking its lines back from a reader's cache is
   * half the cost of that write, and now nobody waits for it.
   */
  preclaim(at: number, bytes: number): void {
    const { words } = this;
    const end = (at + bytes) >> 2;
    for (let word = at >> 2; word < end; word += CACHE_LINE_BYTES >> 2) words[word] = 0;
  }

  /** Copies to another region, rounding a small length up to whole words. */
  copyTo(at: number, target: Region, targetAt: number, bytes: number): void {
    if (bytes > Limit.Loop) return copyBytes(target.bytes, targetAt, this.bytes, at, bytes);
    moveWords(target.words, targetAt >>> 2, this.words, at >>> 2, (bytes + 3) >> 2);
  }

  private writeWhole(at: number, source: TypedArray, bytes: number): boolean {
    switch (typeNameOf(source)) {
      case 'Float64Array': {
        const doubles = source as Float64Array;
        if (doubles.length * 8 !== bytes) return false;
        if (bytes > Limit.Loop || !moveDoubles(this.doubles, at >>> 3, doubles, 0, bytes >> 3)) {
          this.doubles.set(doubles, at >>> 3);
        }
        return true;
      }
      case 'Float32Array':
        if ((source as Float32Array).length * 4 !== bytes) return false;
        this.floats.set(source as Float32Array, at >>> 2);
        return true;
      case 'Int32Array':
      case 'Uint32Array':
        if ((source as Integers32).length * 4 !== bytes) return false;
        if (bytes > Limit.Loop) this.words.set(source as Integers32, at >>> 2);
        else moveWords(this.words, at >>> 2, source as Integers32, 0, bytes >> 2);
        return true;
      case 'Uint8Array':
        if ((source as Uint8Array).length !== bytes) return false;
        this.bytes.set(source as Uint8Array, at);
        return true;
      default:
        return false;
    }
  }

  private readSmall(at: number, target: TypedArray, bytes: number): boolean {
    switch (typeNameOf(target)) {
      case 'Float64Array':
        if ((bytes & 7) !== 0) return false;
        return moveDoubles(target as Float64Array, 0, this.doubles, at >>> 3, bytes >> 3);
      case 'Float32Array':
        if ((bytes & 3) !== 0) return false;
        return readFloats(target as Float32Array, this.floats, at >>> 2, bytes >> 2);
      case 'Int32Array':
      case 'Uint32Array':
        if ((bytes & 3) !== 0) return false;
        moveWords(target as Integers32, 0, this.words, at >>> 2, bytes >> 2);
        return true;
      case 'Uint8Array':
        for (let i = 0; i < bytes; i++) (target as Uint8Array)[i] = this.bytes[at + i];
        return true;
      default:
        return false;
    }
  }
}

function moveWords(to: Integers32, at: number, from: Integers32, start: number, n: number): void {
  for (let i = 0; i < n; i++) to[at + i] = from[start + i];
}

// JavaScript may change the bits of a NaN that it loads, so these two give up on meeting one.

function moveDoubles(
  to: Float64Array,
  at: number,
  from: Float64Array,
  start: number,
  n: number,
): boolean {
  for (let i = 0; i < n; i++) {
    const value = from[start + i];
    if (value !== value) return false;
    to[at + i] = value;
  }
  return true;
}

function readFloats(to: Float32Array, from: Float32Array, start: number, n: number): boolean {
  for (let i = 0; i < n; i++) {
    const value = from[start + i];
    if (value !== value) return false;
    to[i] = value;
  }
  return true;
}
