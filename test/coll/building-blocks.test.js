import { expect } from 'chai';
import {
  FIRST_GENERATION,
  hasReached,
  nextGeneration,
} from '../../components/common/shared-collectives/flags.ts';
import { sliceStart } from '../../framework/coll/ranges.ts';
import { TREE_SHAPES, treeOf } from '../../components/common/algorithms/trees.ts';
import { defineOp, MAX, SUM } from '../../framework/mpi/operators.ts';
import { native } from '../../framework/native/binding.ts';

describe('the building blocks of shared-memory collectives', () => {
  it('compares generations across the wrap', () => {
    const later = nextGeneration(FIRST_GENERATION, 100);
    expect(later).to.be.below(0);
    expect([
      hasReached(later, FIRST_GENERATION),
      hasReached(FIRST_GENERATION, later),
    ]).to.deep.equal([true, false]);
  });

  it('reaches every rank once in every tree', () => {
    for (const shape of TREE_SHAPES) {
      for (let size = 1; size <= 30; size++) {
        const [root, radix] = [size >> 1, 2 + (size % 3)];
        const visit = (rank, from) => {
          const { parent, children } = treeOf(shape, rank, size, root, radix);
          expect(parent, `${shape} of ${size}`).to.equal(from);
          return [rank, ...children.flatMap((child) => visit(child, rank))];
        };
        expect(visit(root, -1)).to.have.members([...Array(size).keys()]);
      }
    }
  });

  it('slices between operands', () => {
    expect([0, 1, 2, 3].map((index) => sliceStart(120, 24, 3, index))).to.deep.equal([
      0, 24, 72, 120,
    ]);
  });

  it('combines a range and nothing else, on every path', () => {
    const add = defineOp((left, right) => left.forEach((value, i) => (right[i] += value)));
    for (const [op, apply] of [
      [SUM, (a, b) => a + b],
      [MAX, Math.max],
      [add, (a, b) => a + b],
    ]) {
      for (const type of [Float64Array, Int32Array, Int16Array]) {
        for (const length of [0, 3, 100]) {
          const size = type.BYTES_PER_ELEMENT;
          const left = type.from({ length: 110 }, (_, i) => i);
          const right = left.map((value) => 50 - value);
          const out = new type(110);
          op.combineRange(out, left, size, right, 2 * size, out, 3 * size, length * size);
          const expected = left.map((i) =>
            i >= 3 && i < 3 + length ? apply(left[i - 2], right[i - 1]) : 0,
          );
          expect(out).to.deep.equal(expected);
        }
      }
    }
  });

  it('refuses a range that leaves its view', () => {
    const view = new Float64Array(100).subarray(0, 50);
    for (const op of [SUM, defineOp(() => {})]) {
      expect(() => op.combineRange(view, view, 0, view, 0, view, 208, 200)).to.throw('outside');
    }
    expect(() => native().stream(view, 208, view, 0, 200)).to.throw('outside');
  });

  it('streams at any alignment and length', () => {
    const source = Uint8Array.from({ length: 1000 }, (_, i) => 1 + (i % 250));
    for (let at = 0; at < 70; at++) {
      for (const bytes of [0, 1, 63, 64, 65, 900]) {
        const [target, expected] = [Buffer.alloc(1000), Buffer.alloc(1000)];
        native().stream(target, at, source, 5, bytes);
        expected.set(source.subarray(5, 5 + bytes), at);
        expect(target.equals(expected), `${bytes} bytes at ${at}`).to.equal(true);
      }
    }
  });
});
