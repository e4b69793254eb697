import { expect } from 'chai';
import { alloc, defineOp, MAXLOC, SUM } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds } from '../../support/ranks.js';

const RANKS = 3;
const BYTES = RANKS * 40_000;
const heap = (bytes = BYTES) => alloc(Float64Array, bytes / 8).fill(1);

// test/slow/user-buffers.test.js runs the conformance suite on each.
function suite(component, cases) {
  const mca = { coll: `${component},basic`, pml: 'ob1' };
  describeOnRanks(import.meta.url, `coll/${component}`, { ranks: RANKS, mca }, cases);
}

suite('xpmem', {
  'attaches two arrays of each peer once, and stages nothing'(world) {
    const [send, recv] = [heap(), heap()];
    const moved = counting(() => {
      for (let call = 0; call < 5; call++) world.allreduce(send, recv);
    });
    const share = (5 * (RANKS - 1) * BYTES) / RANKS;
    expect(moved).to.include({
      coll_xpmem_cache_misses: 2 * (RANKS - 1),
      coll_xpmem_cache_hits: 8 * (RANKS - 1),
      coll_xpmem_bytes_staged: 0,
      coll_xpmem_bytes_folded: share,
      coll_xpmem_bytes_written: share,
    });
  },
  'stages an ordinary array until it is adopted'(world) {
    const [send, recv] = [0, 1].map(() => new Float64Array(BYTES / 8).fill(1));
    const staged = () => counting(() => world.allreduce(send, recv)).coll_xpmem_bytes_staged;
    expect(staged()).to.equal((2 * (RANKS - 1) * BYTES) / RANKS);
    for (let call = 0; call < 63; call++) staged();
    expect(staged()).to.equal(0);
    expect(holds(recv, () => RANKS)).to.equal(true);
  },
  'reports sizes that differ, on every rank'(world) {
    const array = heap(world.rank === 1 ? 800 : 8000);
    expectError('ERR_MISMATCH', () => world.allreduce(array, array));
  },
});

suite('smartmap', {
  'sends, stages and attaches nothing, and copies each byte once'(world) {
    const [send, recv] = [heap(), heap()];
    world.bcast(send);
    const nothing = {
      pml_ob1_eager: 0,
      coll_smartmap_bytes_staged: 0,
      coll_smartmap_cache_misses: 0,
    };
    const pulled = world.rank === 1 ? 0 : BYTES;
    expect(counting(() => world.bcast(send, 1))).to.include({ ...nothing, bytes_copied: pulled });
    expect(counting(() => world.alltoall(send, recv))).to.include({
      ...nothing,
      bytes_copied: BYTES,
    });
    expect(counting(() => world.allreduce(send, recv))).to.include(nothing);
  },
  'reduces serially under 1024 bytes, and with MAXLOC or a user operator'(world) {
    for (const [bytes, op, isSerial] of [
      [1016, SUM, true],
      [1024, SUM, false],
      [BYTES, MAXLOC, true],
      [BYTES, defineOp(() => {}), true],
    ]) {
      const moved = counting(() => world.reduce(heap(bytes), heap(bytes), op, 2));
      expect(moved.coll_smartmap_serial_turns).to.equal(isSerial && world.rank !== 2 ? 1 : 0);
      expect(moved.coll_smartmap_bytes_folded > 0).to.equal(!isSerial);
    }
  },
  'lets a rank overwrite its input at once, on overlapping communicators'(world) {
    const pair = world.split(world.rank === 0 ? undefined : 1);
    const [send, recv] = [heap(2048), heap(2048)];
    for (let round = 0; round < 300; round++) {
      for (const comm of pair ? [world, pair] : [world]) {
        const root = round % comm.size;
        comm.reduce(send.fill(round), recv, SUM, root);
        send.fill(-1);
        if (comm.rank === root) expect(holds(recv, () => round * comm.size)).to.equal(true);
      }
    }
  },
});

suite('direct', {
  'has the root of a broadcast copy as much as the others'(world) {
    world.bcast(heap());
    const moved = counting(() => world.bcast(heap(3 * 2 ** 16)));
    expect(moved).to.include({ bytes_copied: 2 * 2 ** 16, coll_direct_passed_on: 0 });
  },
  'rounds alike wherever the arrays lie'(world) {
    const length = 70_001;
    const fill = (array) => {
      for (let i = 0; i < length; i++) array[i] = [1e16, 1, -1e16][(world.rank + i) % 3] / 7;
      return array;
    };
    for (const operation of ['allreduce', 'reduce']) {
      const [mapped, inPlace] = [fill(heap(8 * length)), fill(new Float64Array(length))];
      const apart = new Float64Array(length);
      world[operation](mapped, mapped);
      const moved = counting(() => world[operation](inPlace, inPlace));
      world[operation](fill(new Float64Array(length)), apart);
      expect(moved.coll_direct_passed_on).to.equal(0);
      if (operation === 'reduce' && world.rank !== 0) continue;
      for (const result of [inPlace, apart]) expect(holds(result, (i) => mapped[i])).to.equal(true);
    }
  },
  "passes the call on, on all ranks, while one rank's array is not mapped"(world) {
    const array = world.rank === 1 ? new Int32Array(BYTES / 4) : new Int32Array(heap().buffer);
    const call = () => counting(() => world.allreduce(array.fill(2), array));
    expect(call()).to.include({ coll_direct_passed_on: 1, coll_basic_calls: 1 });
    expect(holds(array, () => 2 * RANKS)).to.equal(true);
    for (let use = 0; use < 63; use++) call();
    expect(call()).to.include({ coll_direct_passed_on: 0, coll_basic_calls: 0 });
    expect(holds(array, () => 2 * RANKS)).to.equal(true);
  },
});
