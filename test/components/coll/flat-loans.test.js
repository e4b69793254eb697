import { expect } from 'chai';
import { alloc, counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds, signals, sleep } from '../../support/ranks.js';

const LENGTH = 100_003;
const BYTES = 4 * LENGTH;
const mca = { coll: 'flat,basic', mpi_adopt_after: 1 };

/** Whether this rank copied nothing in each of so many calls. */
function sparesCopy(calls, call) {
  return Array.from(
    { length: calls },
    (_, index) => counting(() => call(index)).bytes_copied === 0,
  );
}

const numbered = (array, first) => array.forEach((_, index) => (array[index] = first + index));

// A trial of loans begins with each kind's first unchanged array, so every case has a kind of its own.
describeOnRanks(
  import.meta.url,
  'the loans of coll/flat',
  { mca },
  {
    'lend an unchanged array three times, and then send it three times'(world) {
      const array = new Int32Array(LENGTH + 3).subarray(3);
      const spared = sparesCopy(7, () => {
        if (world.rank === 0) numbered(array, 5);
        else array.fill(0);
        world.bcast(array, 0);
        expect(holds(array, (index) => 5 + index)).to.equal(true);
      });
      if (world.rank === 1) return expect(spared).not.to.include(true);
      // Between cores that share a cache, it need not see the array twice.
      expect(spared.map(Number).join('')).to.match(/^0?111000/);
    },
    'give what the array holds now, where its fingerprint is the same'(world) {
      const [send, recv] = [new Int32Array(LENGTH), new Int32Array(LENGTH)];
      const spared = sparesCopy(300, (call) => {
        for (const at of [0, LENGTH >> 1, LENGTH - 1]) send[at] = call + world.rank;
        world.reduce(send, recv, undefined, 1);
        if (world.rank === 0) return;
        expect([recv[0], recv[LENGTH >> 1], recv.at(-1)]).to.deep.equal(
          Array(3).fill(2 * call + 1),
        );
      });
      if (world.rank === 0) expect(spared.slice(256)).to.include(true).and.include(false);
    },
    'keep a lender until its array has been read, and wake it then'(world) {
      const [send, recv] = [alloc(Int32Array, LENGTH), new Int32Array(2 * LENGTH)];
      const spared = sparesCopy(3, () => {
        if (world.rank === 1) sleep(20);
        world.gather(send.fill(7 + world.rank), recv, 1);
        send.fill(-1);
        if (world.rank === 1)
          expect(holds(recv, (index) => (index < LENGTH ? 7 : 8))).to.equal(true);
      });
      if (world.rank === 0) expect(spared).to.include(true);
    },
    'go both ways at once, and for several communicators'(world) {
      const comms = [world.dup(), world.dup()];
      const sends = comms.map(() => new Int32Array(2 * LENGTH));
      const recvs = comms.map(() => new Int32Array(2 * LENGTH));
      sends.forEach((send, index) => numbered(send, 10 * index + world.rank));
      const copied = Array.from({ length: 8 }, () => {
        const order = world.rank === 0 ? [0, 1] : [1, 0];
        return counting(() => {
          const requests = order.map((at) => comms[at].ialltoall(sends[at], recvs[at].fill(0)));
          for (const request of requests) request.wait();
          for (const [at, recv] of recvs.entries()) {
            const first = 10 * at + world.rank * LENGTH;
            const expected = (index) => first + (index % LENGTH) + Math.floor(index / LENGTH);
            expect(holds(recv, expected)).to.equal(true);
          }
        }).bytes_copied;
      });
      expect(Math.min(...copied)).to.be.below(6 * BYTES);
    },
    "do not make a call wait for another communicator's loan"(world) {
      const { raise, awaitFlag } = signals(world);
      const [first, second] = [world.dup(), world.dup()];
      const [send, recv] = [alloc(Int32Array, LENGTH), new Int32Array(2 * LENGTH)];
      const gather = (comm) => comm.igatherv(send, recv, [LENGTH, LENGTH], 1);
      gather(first).wait();
      if (world.rank === 1) {
        gather(first).wait();
        raise(0);
        world.recv(recv, 0);
        return gather(second).wait();
      }
      const early = gather(first);
      awaitFlag(0);
      const late = gather(second);
      early.wait();
      world.send(new Int32Array(1), 1);
      late.wait();
    },
    'are not made of an operand that the result replaces'(world) {
      const array = alloc(Int32Array, LENGTH);
      const spared = sparesCopy(4, () => {
        world.allreduce(array.fill(1), array);
        expect(holds(array, () => 2)).to.equal(true);
      });
      expect(spared).not.to.include(true);
    },
    'fail on both ranks if the lender loses its array before that is read'(world) {
      const { raise, awaitFlag } = signals(world);
      const [send, recv] = [new Int32Array(2 * LENGTH), new Int32Array(LENGTH)];
      world.iscatter(send, recv, 0).wait();
      if (world.rank === 1) {
        awaitFlag(0);
        return expectError('ERR_MISMATCH', () => world.iscatter(send, recv, 0).wait(), 'had read');
      }
      const request = world.iscatter(send, recv, 0);
      structuredClone(send.buffer, { transfer: [send.buffer] });
      expectError('ERR_BUFFER', () => request.wait());
      raise(0);
    },
    'go on after that'(world) {
      const [send, recv] = [alloc(Int32Array, LENGTH).fill(1), new Int32Array(LENGTH)];
      const spared = sparesCopy(3, () => world.scan(send, recv));
      expect(holds(recv, () => 1 + world.rank)).to.equal(true);
      expect(spared).to.include(true);
      expect(counters().memory_adoptions ?? 0).to.be.above(0);
    },
  },
);

describeOnRanks(
  import.meta.url,
  'a loan beside a receive',
  { mca: { ...mca, pml: 'ob1', pml_ob1_protocol: 'rput' } },
  {
    'leaves alone what has been put into the rest of its array'(world) {
      const array = new Int32Array(3 * LENGTH);
      const [rest, block] = [array.subarray(2 * LENGTH), new Int32Array(LENGTH)];
      for (let call = 0; call < 3; call++) world.bcast(array, 0);
      for (let round = 1; round < 4; round++) {
        const { raise, awaitFlag } = signals(world);
        let receiving;
        if (world.rank === 0) {
          world.probe(1);
          receiving = world.irecv(rest, 1);
          awaitFlag(0);
        } else {
          world.send(block.fill(round), 0);
          raise(0);
        }
        world.scatterv(array, [LENGTH, LENGTH], block, 0);
        receiving?.wait();
        if (world.rank === 0) expect(holds(rest, () => round)).to.equal(true);
      }
    },
  },
);
