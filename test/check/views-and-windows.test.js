import { expect } from 'chai';
import { MAX, strided, SUM, waitAll } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError } from '../support/ranks.js';

const ints = (length = 1) => new Int32Array(length);
const SITE = String.raw`at \S*views-and-windows\.test\.js:\d+`;
const columnOf = (matrix, offset) => strided(matrix, { shape: [3], stride: [2], offset });

const cases = {
  'judges a view by its own elements, not by those between them'(world) {
    const [matrix, { rank }] = [ints(6), world];
    const requests = [0, 1].map((at) => world.irecv(columnOf(matrix, at), rank, at));
    expectError('ERR_BUFFER', () => world.irecv(matrix.subarray(5)), /overlaps the receive buffer/);
    for (const at of [0, 1]) world.send(ints(3).fill(at + 1), rank, at);
    waitAll(requests);
    expect([...matrix]).to.deep.equal([1, 2, 1, 2, 1, 2]);

    const [kept, changed] = [0, 1].map((at) => world.isend(columnOf(matrix, at), rank));
    matrix[3] = 9;
    for (let left = 2; left > 0; left--) world.recv(ints(3), rank);
    kept.wait();
    expectError('ERR_BUFFER', () => changed.wait(), new RegExp(`isend ${SITE} was changed`));
  },

  'checks each start of a persistent request'(world) {
    const word = ints();
    const request = world.allreduceInit(word, ints());
    request.start().wait();
    request.start();
    word[0] = 1;
    expectError('ERR_BUFFER', () => request.wait(), /was changed/);
  },

  'knows what a direct call writes without a message'(world) {
    const array = Int32Array.of(1, 2);
    const request = world.ireduceScatterv(array, array, [1, 1]);
    expectError('ERR_BUFFER', () => world.send(array.subarray(0, 1), world.rank), /overlaps/);
    request.wait();
    expect(array[0]).to.equal(2 * (world.rank + 1));
  },

  'compares direct calls block by block'(world) {
    const ring = world.cart([2], { periodic: true });
    const isOdd = world.rank === 1;
    const views = (type) => [ints(), new type(1)];
    expectError(
      'ERR_MISMATCH',
      () => ring.neighborAlltoallw(views(isOdd ? Float32Array : Int32Array), views(Int32Array)),
      new RegExp(`1 of Float32Array.* as rank 1 in neighborAlltoallw ${SITE}`),
    );
    const reduce = () => world.reduceScatterv(ints(2), ints(), [1, 1], isOdd ? MAX : SUM);
    expectError('ERR_MISMATCH', reduce, /operator is SUM on rank 0/);
    const either = () => (isOdd ? ring.barrier() : ring.neighborAllgather(ints(), ints(2)));
    expectError('ERR_MISMATCH', either, /operation is neighborAllgather on rank 0/);
  },

  'finds two ranks that race for an element between fences'(world) {
    const win = world.window(ints(4));
    win.fence();
    win.put(ints(2), 0, 2 * world.rank);
    win.get(ints(2), 1);
    win.accumulate(ints(2), 1, 2);
    win.fence();
    if (world.rank === 0) win.put(ints(2), 1, 1);
    else win.get(strided(ints(3), { shape: [2], stride: [2] }), 1, 2);
    const race = `element 2 in the window of rank 1: rank 0 writes it in put ${SITE}, and rank 1 reads`;
    expectError('ERR_MISMATCH', () => win.fence(), new RegExp(race));
    win.free();
  },
};

describeOnRanks(import.meta.url, '--check on views and windows', { ranks: 2, check: true }, cases);
