import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { alloc, MpiError } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { collectGarbage, expectError, holds } from '../support/ranks.js';

const MIB = 2 ** 20;

function fillHeap() {
  const kept = [];
  for (;;) {
    try {
      kept.push(alloc(Uint8Array, MIB));
    } catch (error) {
      return { kept, error };
    }
  }
}

const CASES = {
  'gives zeroed arrays of every type, each with a buffer of its own'(world) {
    if (world.rank !== 1) return;
    for (let round = 0; round < 200; round++) {
      for (const type of [Uint8Array, Int16Array, Float64Array]) {
        const length = (round * 997) % 40_000;
        const array = alloc(type, length);
        expect(array).to.be.instanceOf(type).and.to.have.lengthOf(length);
        expect([array.byteOffset, array.buffer.byteLength]).to.deep.equal([0, array.byteLength]);
        expect(Buffer.from(array.buffer).equals(Buffer.alloc(array.byteLength))).to.equal(true);
        array.fill(1);
      }
    }
  },

  'names the parameter when it is full, and recovers'() {
    collectGarbage();
    const { kept, error } = fillHeap();
    expect(error).to.be.instanceOf(MpiError).and.to.include({ code: 'ERR_NO_MEM' });
    expect(error.message).to.include('mpi_heap_size');
    expect(kept).to.have.lengthOf(16);
    kept.length = 0;
    expect(alloc(Uint8Array, 16 * MIB)).to.have.lengthOf(16 * MIB);
    expectError('ERR_NO_MEM', () => alloc(Float64Array, 2 ** 50));
  },

  'takes memory back in a loop that never yields'(world) {
    if (world.rank !== 1) return;
    const descriptors = readdirSync('/proc/self/fd').length;
    for (let round = 0; round < 50_000; round++) alloc(Float64Array, 128)[0] = 1;
    for (let round = 0; round < 30; round++) alloc(Uint8Array, 4 * MIB)[0] = 1;
    expect(readdirSync('/proc/self/fd').length).to.be.at.most(descriptors + 2);
  },

  'keeps an array that only a view or a transfer still holds'() {
    const view = alloc(Uint8Array, MIB).fill(5).subarray(100);
    const { buffer } = alloc(Uint8Array, MIB).fill(6);
    const moved = new Uint8Array(structuredClone(buffer, { transfer: [buffer] }));
    for (const other of fillHeap().kept) other.fill(9);
    expect([holds(view, () => 5), holds(moved, () => 6)]).to.deep.equal([true, true]);
  },

  'keeps an array that only a dropped request holds'(world) {
    if (world.rank === 0) void world.isend(alloc(Uint8Array, MIB).fill(7), 1);
    for (const other of fillHeap().kept) other.fill(9);
    world.barrier();
    if (world.rank !== 1) return;
    const buffer = new Uint8Array(MIB);
    world.recv(buffer, 0);
    expect(holds(buffer, () => 7)).to.equal(true);
  },

  'refuses wrong arguments'(world) {
    for (const type of [Array, 'Float64Array', undefined, DataView]) {
      expectError('ERR_BUFFER', () => alloc(type, 1));
    }
    for (const length of [-1, 1.5, NaN, '3']) {
      expectError('ERR_COUNT', () => alloc(Int8Array, length));
    }
    expectError('ERR_MISMATCH', () => world.allocShared(Int8Array, 1 + world.rank));
    expectError('ERR_NO_MEM', () => world.allocShared(Int8Array, 17 * MIB), 'mpi_heap_size');
  },

  'shows one shared array to all ranks of a communicator'(world) {
    const shared = world.split(0, -world.rank).allocShared(Int32Array, world.size + 1);
    shared[world.rank] = world.rank + 10;
    Atomics.add(shared, world.size, 1);
    world.barrier();
    expect([...shared]).to.deep.equal([10, 11, 12, 3]);
  },

  'keeps a shared array while any rank holds it, and reuses it afterwards'(world) {
    const hold = (array) => (world.rank === 2 ? array.fill(3) : undefined);
    const kept = hold(world.allocShared(Uint8Array, MIB));
    collectGarbage();
    const useAndDrop = () => {
      const shared = world.allocShared(Uint8Array, 3 * MIB);
      expect(shared[0] + shared.at(-1)).to.equal(0);
      world.barrier();
      shared.fill(8);
    };
    for (let round = 0; round < 12; round++) useAndDrop();
    if (kept) expect(holds(kept, () => 3)).to.equal(true);
  },
};

for (const threads of [false, true]) {
  const title = `the shared heap of ${threads ? 'threads' : 'processes'}`;
  const options = { ranks: 3, threads, mca: { mpi_heap_size: '16m' } };
  describeOnRanks(import.meta.url, title, options, CASES);
}
