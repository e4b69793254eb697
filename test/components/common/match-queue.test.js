import { expect } from 'chai';
import fc from 'fast-check';
import { PostedQueue, UnexpectedQueue } from '../../../components/common/engine/match-queue.ts';

const ANY = -1;
const envelope = (min) =>
  fc.record({
    context: fc.integer({ min: 0, max: 1 }),
    source: fc.integer({ min, max: 2 }),
    tag: fc.integer({ min, max: 5 }),
  });
const agree = (a, b) => a === b || a === ANY || b === ANY;

function behavesLikeAList(Queue, stored, sought) {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.record({ add: stored }) },
    { weight: 3, arbitrary: fc.record({ take: sought }) },
    { weight: 1, arbitrary: fc.record({ cancel: fc.nat() }) },
  );
  const property = fc.property(fc.array(step, { maxLength: 400, size: 'max' }), (steps) => {
    const queue = new Queue();
    const list = [];
    const remove = (item) => queue.remove(list.splice(list.indexOf(item), 1)[0]);
    for (const { add, take, cancel } of steps) {
      if (add) {
        list.push({ ...add });
        queue.add(list.at(-1));
      } else if (take) {
        const { context, source, tag } = take;
        const expected = list.find(
          (item) => item.context === context && agree(item.source, source) && agree(item.tag, tag),
        );
        expect(queue.find(context, source, tag)).to.equal(expected);
        if (expected) remove(expected);
      } else if (list.length > 0) {
        remove(list[cancel % list.length]);
      }
    }
  });
  fc.assert(property, { seed: 20261218, numRuns: 150 });
}

describe('the matching queues', () => {
  it('find the posted receive that a list would', () => {
    behavesLikeAList(PostedQueue, envelope(ANY), envelope(0));
  });

  it('find the unexpected message that a list would', () => {
    behavesLikeAList(UnexpectedQueue, envelope(0), envelope(ANY));
  });

  for (const Queue of [PostedQueue, UnexpectedQueue]) {
    it(`${Queue.name} looks at each entry a few times when tags are matched in reverse`, () => {
      const count = 20_000;
      let looks = 0;
      class Item {
        source = 0;
        constructor(tag) {
          this.tag = tag;
        }
        get context() {
          looks++;
          return 0;
        }
      }
      const queue = new Queue();
      for (let tag = 0; tag < count; tag++) queue.add(new Item(tag));
      for (let tag = count - 1; tag >= 0; tag--) queue.remove(queue.find(0, 0, tag));
      expect(looks).to.be.within(count, 3 * count);
    });
  }
});
