import { expect } from 'chai';
import fc from 'fast-check';
import { FreeList } from '../../framework/memory/free-list.ts';

describe('the free list', () => {
  it('hands out disjoint parts, refuses only without a gap, and is whole again at the end', () => {
    const [START, BYTES] = [2 ** 40, 4096];
    const steps = fc.array(fc.oneof(fc.integer({ min: 1, max: 1500 }), fc.constant(0)), {
      size: 'large',
    });
    const property = fc.property(steps, (sizes) => {
      const list = new FreeList(START, BYTES);
      const used = new Uint8Array(BYTES);
      const held = [];
      for (const [step, bytes] of sizes.entries()) {
        if (bytes === 0) {
          for (const [at, length] of held.splice(step % (held.length || 1), 1)) {
            list.giveBack(START + at, length);
            used.fill(0, at, at + length);
          }
          continue;
        }
        const at = list.take(bytes) - START;
        if (Number.isNaN(at)) {
          expect(Buffer.from(used).includes(Buffer.alloc(bytes))).to.equal(false);
          continue;
        }
        expect(at).to.be.within(0, BYTES - bytes);
        expect(used.subarray(at, at + bytes).includes(1)).to.equal(false);
        used.fill(1, at, at + bytes);
        held.push([at, bytes]);
      }
      for (const [at, length] of held) list.giveBack(START + at, length);
      expect(list.take(BYTES)).to.equal(START);
    });
    fc.assert(property, { seed: 7 });
  });
});
