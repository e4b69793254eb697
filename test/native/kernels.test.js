import { expect } from 'chai';
import * as operators from '../../framework/mpi/operators.ts';
import {
  KERNEL_OPERATORS,
  KERNEL_TYPES,
  supportedInstructionSets,
  useInstructionSet,
} from '../../framework/native/kernels.ts';
import { combineSerially } from '../../framework/testing/oracle.ts';

const FLOATS = [0, -0, 1, -1, NaN, Infinity, -Infinity, 1e38, 1e308, 5e-324, 1e-45, 0.1, -2.5];
const INTEGERS = [0n, 1n, 2n, 3n, -1n, 16384n].concat(
  [7n, 8n, 15n, 16n, 31n, 32n, 63n].flatMap((bits) => [2n ** bits - 1n, 2n ** bits, -(2n ** bits)]),
);

function extremesOf(type) {
  if (type.name.startsWith('Float')) return FLOATS;
  return type.name.startsWith('Big') ? INTEGERS : INTEGERS.map((n) => Number(BigInt.asIntN(33, n)));
}

/** A view at an odd offset, with one element to spare on each side. */
function operand(type, length, valueAt) {
  const whole = new type(length + 2);
  for (let i = 0; i < whole.length; i++) whole[i] = valueAt(i);
  return whole.subarray(1, length + 1);
}

function check(name, type, length, place) {
  const values = extremesOf(type);
  // Over the lengths, every value meets every other.
  const left = operand(type, length, (i) => values[i % values.length]);
  const right = operand(type, length, (i) => values[(i + (length >> 1)) % values.length]);
  const out = { left, right, apart: operand(type, length, () => values[2]) }[place];
  const expected = new type(out.buffer.slice(0));
  expected.set(right, 1);
  combineSerially(name, left, expected.subarray(1, length + 1));

  operators[name].combine(left, right, out);
  const actual = new type(out.buffer);
  const wrong = actual.findIndex((value, i) => !Object.is(value, expected[i]));
  if (wrong < 0) return;
  const what = `${name} on ${length} of ${type.name} into ${place}, element ${wrong - 1}`;
  expect(actual[wrong], what).to.deep.equal(expected[wrong]);
}

describe('reduction kernels', () => {
  const types = [...KERNEL_TYPES, 'Float16Array'].map((name) => globalThis[name]).filter(Boolean);

  for (const set of supportedInstructionSets()) {
    it(`${set}: every operator on every type equals a plain loop`, () => {
      useInstructionSet(set);
      for (const name of KERNEL_OPERATORS) {
        const op = operators[name];
        for (const type of types.filter((candidate) => op.accepts(candidate.name))) {
          for (let length = 0; length <= 130; length += op.width) {
            check(name, type, length, ['left', 'right', 'apart'][length % 3]);
          }
          check(name, type, 1000, 'right');
        }
      }
    });

    it(`${set}: gives one NaN whatever the operands' payloads and order`, () => {
      useInstructionSet(set);
      for (const name of ['SUM', 'PROD', 'MIN', 'MAX']) {
        for (const length of [1, 37]) {
          const nans = (bits) => new Float64Array(new BigUint64Array(length).fill(bits).buffer);
          const out = new Float64Array(length);
          operators[name].combine(nans(0x7ff8000000000001n), nans(0xfff8000000000002n), out);
          expect(new Set(new BigUint64Array(out.buffer))).to.have.all.keys(0x7ff8000000000000n);
        }
      }
    });
  }

  it('wraps 16384 + 16384 in an Int16Array, and keeps unsigned MIN unsigned', () => {
    const shorts = new Int16Array(67).fill(16384);
    operators.SUM.combine(shorts, shorts, shorts);
    expect([...new Set(shorts)]).to.deep.equal([-32768]);
    const words = new Uint32Array(67).fill(0xffffffff);
    operators.MIN.combine(new Uint32Array(67).fill(1), words, words);
    expect([...new Set(words)]).to.deep.equal([1]);
  });
});
