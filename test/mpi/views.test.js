import stdlibArray from '@stdlib/ndarray-base-ctor';
import { expect } from 'chai';
import ndarray from 'ndarray';
import { alloc, strided } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { countingAll, expectError, holds } from '../support/ranks.js';

const counted = (length, from = 0) => Float64Array.from({ length }, (_, index) => from + index);
const everyOther = (array) => strided(array, { shape: [array.length / 2], stride: [2] });
const LARGE = 40_000;

/** The bytes that both ranks copy, for a message from every other element into every other. */
function bytesCopiedFor(world, array) {
  array.fill(world.rank + 1);
  const view = everyOther(array);
  const all = countingAll(world, () =>
    world[world.rank === 0 ? 'send' : 'recv'](view, 1 - world.rank),
  );
  expect(holds(array, (index) => (index % 2 === 0 ? 1 : world.rank + 1))).to.equal(true);
  return all[0].bytes_copied + all[1].bytes_copied;
}

const cases = {
  "takes ndarray's slices as they are"(world) {
    const matrix = ndarray(counted(12, 100 * world.rank), [3, 4]);
    const peer = 1 - world.rank;
    const got = new Float64Array(4);
    world.sendrecv(matrix.lo(1, 1).step(-1, 2).transpose(1, 0), peer, got, peer);
    expect([...got]).to.deep.equal([9, 5, 11, 7].map((index) => 100 * peer + index));
    world.sendrecv(matrix.pick(null, 0), peer, matrix.pick(null, 3), peer);
    expect([3, 7, 11].map((index) => matrix.data[index] - 100 * peer)).to.deep.equal([0, 4, 8]);
  },

  "takes @stdlib's arrays, in either order and without axes"(world) {
    const data = counted(6, 10 * world.rank);
    const columnMajor = stdlibArray('float64', data, [2, 3], [1, 2], 0, 'column-major');
    const all = new Float64Array(12);
    world.allgather(columnMajor, all);
    expect([...all]).to.deep.equal([0, 2, 4, 1, 3, 5, 10, 12, 14, 11, 13, 15]);
    const scalar = stdlibArray('float64', data, [], [0], 4, 'row-major');
    world.allreduce(scalar, scalar);
    expect(data[4]).to.equal(18);
  },

  "sees that another library's view has been changed"(world) {
    const ring = world.cart([2], { periodic: true });
    const view = ndarray(counted(8), [2], [2]);
    const got = new Float64Array(2);
    for (const offset of [0, 1, 5]) {
      view.offset = offset;
      ring.neighborAlltoall(view, got);
      expect([...got]).to.deep.equal([offset + 2, offset]);
    }
    ring.free();
  },

  'sends a view that repeats its elements, and an empty one'(world) {
    const got = new Float64Array(6);
    const peer = 1 - world.rank;
    world.sendrecv(strided(counted(2), { shape: [3, 2], stride: [0, 1] }), peer, got, peer);
    expect([...got]).to.deep.equal([0, 1, 0, 1, 0, 1]);
    expect(world.sendrecv(strided(got, { shape: [4, 0] }), peer, got, peer).count).to.equal(0);
  },

  'swaps a view in place'(world) {
    for (const length of [4, 2 * LARGE]) {
      const array = new Float64Array(length).fill(world.rank);
      const [view, peer] = [everyOther(array), 1 - world.rank];
      world.sendrecv(view, peer, view, peer);
      expect(holds(array, (index) => (index % 2 === 0 ? peer : world.rank))).to.equal(true);
    }
  },

  'moves a large view between mapped arrays in one copy'(world) {
    expect(bytesCopiedFor(world, alloc(Float64Array, 2 * LARGE))).to.equal(8 * LARGE);
  },

  'fails a receive whose array is taken away, and writes nothing'(world) {
    for (const length of [4, LARGE]) {
      const array = new Float64Array(2 * length);
      const view = everyOther(array);
      const request = world.rank === 1 ? world.irecv(view, 0) : undefined;
      const taken = structuredClone(array, { transfer: [array.buffer] });
      world.barrier();
      if (request === undefined) world.send(counted(length, 1), 1);
      else expectError('ERR_BUFFER', () => request.wait(), /in flight/);
      expect(holds(taken, () => 0)).to.equal(true);
      expectError('ERR_BUFFER', () => world.send(view, 0), /transferred/);
    }
  },
};

describeOnRanks(import.meta.url, 'strided views', { ranks: 2 }, cases);
