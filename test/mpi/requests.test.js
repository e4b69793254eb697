import { expect } from 'chai';
import * as mpi from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds } from '../support/ranks.js';

const { startAll, testSome, waitAll, waitAny, waitSome } = mpi;
const ints = (length = 1) => new Int32Array(length);

const cases = {
  'starts a request again only once it is complete, and never once it is freed'(world) {
    const word = ints();
    const request = world.recvInit(word, world.rank, 3);
    expect(request.done).to.equal(true);
    expect(waitAny([request]).index).to.equal(-1);
    request.start();
    expectError('ERR_PENDING', () => request.start(), /started before/);
    expect(request.cancel()).to.equal(true);
    request.start().free();
    world.send(Int32Array.of(7), world.rank, 3);
    expect(request.wait()).to.deep.equal({ source: world.rank, tag: 3, count: 1, bytes: 4 });
    expect(word[0]).to.equal(7);
    expectError('ERR_ARG', () => request.start(), /freed/);
    expectError('ERR_ARG', () => request.free(), /freed/);
  },

  'starts none of a list if one cannot be started'(world) {
    const [good, lost] = [ints(), ints(64)];
    const requests = [world.sendInit(good, world.rank), world.sendInit(lost, world.rank)];
    expectError('ERR_ARG', () => startAll([requests[0], requests[0]]), /twice/);
    structuredClone(lost, { transfer: [lost.buffer] });
    expectError('ERR_BUFFER', () => startAll(requests), /transferred/);
    expect(world.iprobe(world.rank)).to.equal(undefined);
  },

  async 'keeps an await that was given up out of the next round'(world) {
    const request = world.recvInit(ints(3), world.rank).start();
    const givenUp = request.then();
    world.send(ints(1), world.rank, 1);
    request.wait();
    request.start();
    expect((await givenUp).tag).to.equal(1);
    world.send(ints(3), world.rank, 2);
    expect(waitAny([request]).status).to.include({ tag: 2, count: 3 });
  },

  'completes all of a waitAll that throws'(world) {
    const requests = [1, 2].map((tag) => world.recvInit(ints(), world.rank, tag));
    for (let round = 0; round < 2; round++) {
      startAll(requests);
      for (const tag of [1, 2]) world.send(ints(3 - tag), world.rank, tag);
      expectError('ERR_TRUNCATE', () => waitAll(requests));
    }
  },

  'lets ranks start persistent collectives in different orders'(world) {
    const [sum, most] = [ints(), ints()];
    const requests = [world.allreduceInit(sum, sum), world.allreduceInit(most, most, mpi.MAX)];
    for (let round = 0; round < 3; round++) {
      sum[0] = most[0] = round + world.rank;
      startAll(world.rank === 0 ? requests : requests.toReversed());
      waitAll(requests);
      expect([sum[0], most[0]]).to.deep.equal([2 * round + 1, round + 1]);
    }
    for (const request of requests) request.free();
  },

  'keeps the counts that it was prepared with'(world) {
    const [all, counts] = [ints(3), [1, 2]];
    const request = world.allgathervInit(ints(world.rank + 1).fill(world.rank + 1), all, counts);
    counts.reverse();
    request.start().wait();
    expect([...all]).to.deep.equal([1, 2, 2]);
  },

  'registers a large array as the request is made, and not at a start'(world) {
    const array = new Float64Array(2 ** 16).fill(world.rank);
    let request;
    const prepare = () =>
      (request = world[world.rank === 0 ? 'sendInit' : 'recvInit'](array, 1 - world.rank));
    expect(counting(prepare).memory_adoptions).to.equal(1);
    expect(holds(array, () => world.rank)).to.equal(true);
    expect(counting(() => request.start().wait()).memory_adoptions).to.equal(0);
    expect(holds(array, () => 0)).to.equal(true);
  },

  'loses no result when one of several requests has failed'(world) {
    const requests = [1, 2, 3].map((tag) => world.irecv(ints(), world.rank, tag));
    for (const tag of [1, 2, 3]) world.send(ints(tag === 2 ? 2 : 1), world.rank, tag);
    expectError('ERR_TRUNCATE', () => waitSome(requests));
    expect(testSome(requests).map(({ index }) => index)).to.deep.equal([0, 2]);
    expect(waitSome(requests)).to.deep.equal([]);
  },

  'tells the value undefined from no value yet'(world) {
    const { values, rank } = world;
    const [plain, withSender] = [values.irecv(1 - rank, 4), values.irecvFrom(1 - rank, 5)];
    expect([plain.done, withSender.test()]).to.deep.equal([false, undefined]);
    world.barrier();
    for (const tag of [4, 5, 6]) values.send(undefined, 1 - rank, tag);
    expect(values.recvFrom()).to.deep.equal({ value: undefined, source: 1 - rank, tag: 6 });
    expect([plain.done, plain.test()]).to.deep.equal([true, undefined]);
    expect(withSender.test()).to.deep.equal({ value: undefined, source: 1 - rank, tag: 5 });
  },

  'applies each built-in operator to values'({ values, rank }) {
    const wanted = [
      ['SUM', [0.5, 2], 2.5],
      ['PROD', [2n ** 64n, 3n], 3n * 2n ** 64n],
      ['MIN', [1, NaN], NaN],
      ['MAX', [-1n, -2n], -1n],
      ['BAND', [2 ** 40 + 3, 2 ** 40 + 6], 2 ** 40 + 2],
      ['BOR', [1n, 4n], 5n],
      ['BXOR', [-1, 5], -6],
      ['LAND', [true, false], false],
      ['LOR', [0, 7], 1],
      ['LXOR', [2n, 3n], 0n],
      [
        'MINLOC',
        [
          [3, 9],
          [3, 4],
        ],
        [3, 4],
      ],
      [
        'MAXLOC',
        [
          [5, 0],
          [3, 1],
        ],
        [5, 0],
      ],
    ];
    for (const [name, operands, result] of wanted) {
      expect(values.allreduce(operands[rank], mpi[name]), name).to.deep.equal(result);
    }
    expectError(
      'ERR_OP',
      () => values.allreduce([1, 1n][rank]),
      /rank 1 gave 1n where rank 0 gave 1/,
    );
    expectError('ERR_OP', () => values.allreduce(0.5, mpi.BAND), /integers or BigInts/);
    expect(values.scan(rank + 1)).to.equal([1, 3][rank]);
    expect(values.exscan(rank + 1)).to.equal([undefined, 1][rank]);
  },
};

describeOnRanks(import.meta.url, 'persistent requests, completion and values', { ranks: 2 }, cases);
