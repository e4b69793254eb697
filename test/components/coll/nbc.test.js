import { setTimeout as delay } from 'node:timers/promises';
import { expect } from 'chai';
import { defineOp, SUM, waitAll, waitAny } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds } from '../../support/ranks.js';

const LARGE = 1 << 16;
const ints = (length, value = 0) => new Int32Array(length).fill(value);
const detach = ({ buffer }) => void structuredClone(buffer, { transfer: [buffer] });

function errorOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}

function expectWorking(world) {
  const count = ints(1, 1);
  world.iallreduce(count, count).wait();
  expect(count[0]).to.equal(world.size);
}

const CASES = {
  'returns before the other ranks have called'(world) {
    if (world.rank > 0) world.recv(ints(0), 0);
    const request = world.ibarrier();
    if (world.rank === 0) {
      expect([request.test(), request.cancel()]).to.eql([undefined, false]);
      for (let rank = 1; rank < world.size; rank++) world.send(ints(0), rank);
    }
    while (request.test() === undefined);
  },

  'advances while its rank is blocked in another call'(world) {
    const total = ints(LARGE, 1);
    const request = world.iallreduce(total, total);
    // Each rank's message comes only once the next has its result, which needs all of them.
    if (world.rank + 1 < world.size) world.recv(ints(0), world.rank + 1);
    request.wait();
    if (world.rank > 0) world.send(ints(0), world.rank - 1);
    expect(holds(total, () => world.size)).to.equal(true);
  },

  async 'advances while the ranks await only timers, with the request dropped'(world) {
    const total = ints(LARGE, 1);
    world.iallreduce(total, total);
    while (!holds(total, () => world.size)) await delay(1);
  },

  async 'keeps hundreds apart, on two communicators that ranks take in different orders'(world) {
    const comms = [world, world.dup()];
    const buffers = comms.map((_, at) =>
      Array.from({ length: 150 }, (_, call) => ints(call % 50 === 0 ? LARGE : 2, call + at)),
    );
    const requests = (world.rank % 2 === 0 ? [0, 1] : [1, 0]).flatMap((at) =>
      buffers[at].map((buffer) => comms[at].iallreduce(buffer, buffer)),
    );
    if (world.rank === 0) waitAll(requests.toReversed());
    else if (world.rank === 1) while (waitAny(requests).index >= 0);
    else await Promise.all(requests);
    for (const [at, ofComm] of buffers.entries()) {
      expect(ofComm.every((sums, call) => holds(sums, () => (call + at) * world.size))).to.equal(
        true,
      );
    }
  },

  'refuses what the blocking call refuses, in the same words'(world) {
    const [one, all, counts] = [ints(1), ints(world.size), Array(world.size).fill(1)];
    const valid = {
      bcast: [one, world.rank],
      reduce: [one, ints(1), SUM, world.rank],
      allreduce: [one, ints(1), SUM],
      reduceScatter: [all, one, SUM],
      scan: [one, ints(1), SUM],
      exscan: [one, ints(1), SUM],
      gather: [one, all, world.rank],
      gatherv: [one, all, counts, world.rank],
      scatter: [all, one, world.rank],
      scatterv: [all, counts, one, world.rank],
      allgather: [one, all],
      allgatherv: [one, all, counts],
      alltoall: [all, all],
      alltoallv: [all, counts, all, counts],
    };
    const freed = world.dup();
    freed.free();
    expectError('ERR_COMM', () => freed.ibarrier());
    for (const [name, args] of Object.entries(valid)) {
      expectError('ERR_COMM', () => freed[`i${name}`](...args));
      for (const wrong of args.map((_, at) => args.with(at, 'wrong'))) {
        const { code, message } = errorOf(() => world[name](...wrong));
        expectError(code, () => world[`i${name}`](...wrong), message.split(' (in ')[0]);
      }
    }
    expectWorking(world);
  },

  'fails the request of every rank that depends on an operator that throws'(world) {
    const cause = new Error('no such product');
    const op = defineOp(() => {
      if (world.rank === 0) throw cause;
    });
    for (const length of [1, LARGE]) {
      const request = world.iallreduce(ints(length), ints(length), op);
      world.barrier();
      expectWorking(world);
      const error = errorOf(() => request.wait());
      if (world.rank === 0) expect(error).to.include({ code: 'ERR_OP', cause });
      // Recursive doubling among four gives ranks 1 and 3 nothing that rank 0 has combined.
      else if (length === LARGE || world.rank === 2) {
        expect(error.code).to.equal('ERR_OP');
        expect(error.message.split(' (in ')[0]).to.equal(
          'the collective failed on rank 0: the operator threw: no such product.',
        );
      }
    }
  },

  'fails on every rank when a buffer is detached in flight'(world) {
    const total = ints(LARGE);
    if (world.rank > 0) world.recv(ints(0), 0);
    const request = world.iallreduce(ints(LARGE, 1), total);
    if (world.rank === 0) {
      detach(total);
      for (let rank = 1; rank < world.size; rank++) world.send(ints(0), rank);
    }
    expectError('ERR_BUFFER', () => request.wait(), 'detached');
    expectWorking(world);
  },

  'fails when ranks disagree on a length'(world) {
    for (const [length, code] of [
      [1, 'ERR_TRUNCATE'],
      [3, 'ERR_MISMATCH'],
    ]) {
      const request = world.ibcast(ints(world.rank === 1 ? length : 2));
      expect(errorOf(() => request.wait())?.code).to.equal(world.rank === 1 ? code : undefined);
    }
  },
};

describeOnRanks(
  import.meta.url,
  "basic's non-blocking collectives",
  { ranks: 4, timeout: 40, mca: { coll: 'basic', btl_sm_eager_limit: 16 } },
  CASES,
);

describeOnRanks(
  import.meta.url,
  "flat's non-blocking collectives",
  { ranks: 4, timeout: 40 },
  CASES,
);

describeOnRanks(
  import.meta.url,
  'coll/nbc',
  { ranks: 4, timeout: 40, mca: { coll: '^flat' } },
  {
    ...CASES,

    'is chosen next to flat, and picks by size'(world) {
      expect(world.explain('iallreduce', 8)).to.include({
        component: 'nbc',
        algorithm: 'recursive_doubling',
      });
      expect(world.explain('iallreduce', 32 * 1024).algorithm).to.equal('partitioned');
    },

    'takes log p messages for a barrier and a small allreduce'(world) {
      for (const start of [() => world.ibarrier(), () => world.iallreduce(ints(1), ints(1))]) {
        const moved = counting(() => start().wait());
        const sends = Object.entries(moved).filter(([name]) => /^pml_.*_eager$/.test(name));
        expect([moved.coll_nbc_calls, sends[0][1]]).to.eql([1, 2]);
      }
    },
  },
);
