import { expect } from 'chai';
import * as operators from '../../framework/mpi/operators.ts';
import { native } from '../../framework/native/binding.ts';
import { KERNEL_OPERATORS, KERNEL_TYPES } from '../../framework/native/kernel-names.ts';
import { portableAddon } from '../../framework/native/portable/addon.ts';
import { Random } from '../../scripts/stress/random.ts';

const [addon, portable] = [native(), portableAddon()];
const EDGES = [0, 0, 1, 0x7f, 0x80, 0xf0, 0xf8, 0xff, 0xff];

/** Bytes that often make zeros, ties, extremes and NaNs. */
function bytesFrom(random, length) {
  return Uint8Array.from({ length }, () =>
    random.below(4) > 0 ? random.pick(EDGES) : random.below(256),
  );
}

describe("the portable mode's JavaScript, against the addon", () => {
  it('reduces to the same bits, by every operator on every type', () => {
    const random = new Random(1);
    for (const [operator, name] of KERNEL_OPERATORS.entries()) {
      for (const [index, type] of KERNEL_TYPES.entries()) {
        if (!operators[name].accepts(type)) continue;
        const [left, right] = [bytesFrom(random, 2 ** 16), bytesFrom(random, 2 ** 16)];
        const [expected, actual] = [addon, portable].map((one) => {
          const out = Buffer.alloc(left.length);
          one.combine((index << 8) | operator, left, right, out);
          return out;
        });
        const wrong = actual.findIndex((byte, at) => byte !== expected[at]);
        expect(wrong, `${name} on ${type}`).to.equal(-1);
      }
    }
  });

  it('copies any range to and from shared memory, and refuses one outside its view', () => {
    const random = new Random(2);
    const source = bytesFrom(random, 5000);
    const shared = new Uint8Array(new SharedArrayBuffer(source.length));
    const [expected, actual] = [new Uint8Array(5000), new Uint8Array(5000)];
    for (let trial = 0; trial < 500; trial++) {
      const [to, between, from] = [0, 1, 2].map(() => random.below(2000));
      const bytes = random.below(3000);
      addon.copy(expected, to, source, from, bytes);
      portable.copy(shared, between, source, from, bytes);
      portable.copy(actual, to, shared, between, bytes);
      expect(Buffer.compare(actual, expected), `${bytes} bytes`).to.equal(0);
    }
    expect(() => portable.copy(actual.subarray(0, 10), 8, source, 0, 3)).to.throw(RangeError);
  });
});
