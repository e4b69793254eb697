// What ranks send is a function of a key that all know, so each can work out what it must receive.
import type { TypedArray, TypedArrayClass } from 'tsmpi';
import { Random } from './random.js';

export type Numbers = Exclude<TypedArray, BigInt64Array | BigUint64Array>;
export type NumbersClass = TypedArrayClass<Numbers>;

export const TYPES: readonly NumbersClass[] = [
  Float64Array,
  Float64Array,
  Float32Array,
  Int32Array,
  Int16Array,
  Uint8Array,
];

const PERIOD = 65521;
const source = new Random(1);
/** Small integers, whose sums are exact in any order. */
const NOISE = Int16Array.from({ length: PERIOD }, () => source.word());

export function dataFor(type: NumbersClass, length: number, ...key: number[]): Numbers {
  const array = new type(length);
  for (let done = 0, from = new Random(...key).below(PERIOD); done < length; from = 0) {
    const part = NOISE.subarray(from, from + length - done);
    array.set(part, done);
    done += part.length;
  }
  return array;
}

export function joined(type: NumbersClass, parts: Numbers[]): Numbers {
  const whole = new type(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

function bytesOf({ buffer, byteOffset, byteLength }: Numbers): Buffer {
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function expectSame(actual: Numbers, expected: Numbers, what: string): void {
  if (bytesOf(actual).equals(bytesOf(expected))) return;
  const differs = (value: number, index: number): boolean => !Object.is(value, expected[index]);
  const first = actual.findIndex(differs);
  throw new Error(
    `${what}: of ${actual.length} elements (${expected.length} expected), those from ${first} to ` +
      `${actual.findLastIndex(differs)} differ; the first is ${actual[first]}, not ${expected[first]}`,
  );
}
