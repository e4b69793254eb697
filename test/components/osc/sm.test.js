import { expect } from 'chai';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds, signals } from '../../support/ranks.js';

const LENGTH = 20_000;

const cases = {
  'completes locks, puts, gets and atomics while the target is outside the library'(world) {
    const { raise, awaitFlag } = signals(world);
    const windows = [
      world.allocWindow(Int32Array, LENGTH),
      world.window(new Int32Array(LENGTH)),
      world.window(new Int32Array(new SharedArrayBuffer(4 * LENGTH))),
    ];
    for (const [turn, win] of windows.entries()) {
      if (world.rank === 1) {
        awaitFlag(turn);
        expect(holds(win.array, (index) => [9, 7][index] ?? 6)).to.equal(true);
        continue;
      }
      const data = new Int32Array(LENGTH).fill(3);
      win.lock(1);
      win.put(data, 1);
      win.flush(1);
      win.accumulate(data, 1);
      expect([win.compareAndSwap(6, 9, 1), win.fetchAndOp(1, 1, 1)]).to.deep.equal([6, 6]);
      win.flush(1);
      win.get(data, 1);
      win.unlock(1);
      expect([...data.subarray(0, 3)]).to.deep.equal([9, 7, 6]);
      raise(turn);
    }
    for (const win of windows) win.free();
  },

  'copies each byte once, and sends no message'(world) {
    for (const win of [
      world.allocWindow(Int32Array, LENGTH),
      world.window(new Int32Array(LENGTH)),
    ]) {
      win.lockAll();
      const moved = counting(() => win.put(new Int32Array(LENGTH), 1 - world.rank));
      win.unlockAll();
      expect(moved).to.include({ bytes_copied: 4 * LENGTH, btl_sm_bytes: 0 });
      expect(moved.osc_sm_bytes_cma).to.be.below(2 * 65_536);
      win.free();
    }
  },

  'leaves an array that cannot be pinned to osc/messages, which sees it shrink'(world) {
    const buffer = new ArrayBuffer(64, world.rank === 1 ? { maxByteLength: 64 } : {});
    let win;
    const moved = counting(() => (win = world.window(new Int32Array(buffer))));
    expect(moved).to.include({ osc_messages_windows: 1, osc_sm_windows: 0 });
    if (world.rank === 1) buffer.resize(8);
    win.fence();
    if (world.rank === 0)
      expectError('ERR_BUFFER', () => win.fetchAndOp(1, 1, 15), /on rank 1 .* shrunk/);
    win.free();
  },

  'tells a free from a fence, and lets no array go'(world) {
    const win = world.window(new Int32Array(LENGTH));
    win.fence();
    expectError(
      'ERR_MISMATCH',
      () => (world.rank === 0 ? win.free() : win.fence()),
      /others fence/,
    );
    win.put(Int32Array.of(7), 1 - world.rank);
    win.free();
    expect(win.array[0]).to.equal(7);
  },

  'keeps the memory of an array that is transferred while it is a window'(world) {
    const win = world.window(new Int32Array(LENGTH));
    win.fence();
    structuredClone(win.array, { transfer: [win.array.buffer] });
    expectError('ERR_BUFFER', () => win.put(new Int32Array(1), world.rank), /transferred/);
    win.free();
  },
};

describeOnRanks(import.meta.url, 'osc/sm', { ranks: 2 }, cases);
