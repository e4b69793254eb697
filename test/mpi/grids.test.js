import { expect } from 'chai';
import { dimsCreate, PROC_NULL } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError } from '../support/ranks.js';

const cases = {
  'dimsCreate fills the zeros with the most even factors, largest first'() {
    const wanted = [
      [6, [0, 0], [3, 2]],
      [7, [0, 0], [7, 1]],
      [72, [0, 0], [9, 8]],
      [6, [0, 3, 0], [2, 3, 1]],
      [360, [0, 0, 0], [9, 8, 5]],
      [4, [2, 2], [2, 2]],
      [1, [], []],
    ];
    for (const [size, dims, result] of wanted) expect(dimsCreate(size, dims)).to.deep.equal(result);
  },

  'dimsCreate refuses what does not divide the size'() {
    for (const args of [
      [7, [0, 3]],
      [6, [2, 2]],
      [0, [0]],
      [4, [-1, 0]],
      [4, 2],
      [2, []],
    ]) {
      expectError('ERR_ARG', () => dimsCreate(...args));
    }
  },

  'lays a grid out with its last axis fastest, and leaves out the ranks beyond it'(world) {
    const grid = world.cart([2, 2], { periodic: [false, true] });
    if (world.rank === 4) return expect(grid).to.equal(undefined);
    const [row, column] = [world.rank >> 1, world.rank & 1];
    expect(grid).to.deep.include({ dims: [2, 2], coords: [row, column], rank: world.rank });
    expect(grid.coordsOf(2)).to.deep.equal([1, 0]);
    expect(grid.rankAt([1, -1])).to.equal(3);
    expectError('ERR_ARG', () => grid.rankAt([2, 0]));
    const [above, below] = row === 0 ? [PROC_NULL, column + 2] : [column, PROC_NULL];
    expect(grid.shift(0)).to.deep.equal({ source: above, dest: below });
    expect(grid.shift(0, -1)).to.deep.equal({ source: below, dest: above });
    expect(grid.shift(1, 2)).to.deep.equal({ source: grid.rank, dest: grid.rank });
    expect(grid.dup().sources).to.deep.equal([above, below, grid.rank ^ 1, grid.rank ^ 1]);

    const ownRow = grid.sub([false, true]);
    expect(ownRow).to.deep.include({ dims: [2], periodic: [true], coords: [column] });
    expect(ownRow.worldRanks).to.deep.equal([2 * row, 2 * row + 1]);
    expect(grid.sub([false, false]).size).to.equal(1);
    expectError('ERR_COMM', () => grid.split(0).dims, /not a grid/);
  },

  'makes a communicator among the listed ranks alone, in their order'(world) {
    const ranks = [3, 0, 2];
    if (!ranks.includes(world.rank)) return;
    const group = world.create(ranks);
    expect(group.values.allgather(world.rank)).to.deep.equal(ranks);
    expect(group.create([2, 0])?.worldRanks).to.deep.equal(world.rank === 0 ? undefined : [2, 3]);
  },

  'keeps groups that share ranks apart'(world) {
    const lists = [[0, 1, 2], [4, 2, 1], [2]];
    const groups = lists.map((ranks) => world.create(ranks));
    const sends = groups.map((group, at) => group?.values.isend(at, group.size - 1));
    for (const [at, group] of [...groups.entries()].reverse()) {
      if (group === undefined) continue;
      const senders = group.rank === group.size - 1 ? lists[at] : [];
      expect(senders.map(() => group.values.recv())).to.deep.equal(senders.map(() => at));
      sends[at].wait();
    }
    expect(world.values.allreduce(1)).to.equal(5);
  },

  'tells all ranks when they disagree on a grid, a graph or a group'(world) {
    const { rank } = world;
    expectError('ERR_MISMATCH', () => world.cart(rank === 3 ? [2, 2] : [4]), /on rank 3/);
    const edges = { sources: [], destinations: rank === 1 ? [2] : [] };
    expectError(
      'ERR_MISMATCH',
      () => world.graph(edges),
      /from rank 1 to rank 2 number 1 .* but 0/,
    );
    if (rank < 2)
      expectError('ERR_MISMATCH', () => world.create([rank, 1 - rank]), /different lists/);
    world.barrier();
  },

  'follows counts and lists that change between calls on the same buffers'(world) {
    const { rank, size } = world;
    const ring = world.graph({
      sources: [(rank + size - 1) % size],
      destinations: [(rank + 1) % size],
    });
    const [send, recv] = [Int32Array.of(1, 2, 3), new Int32Array(3)];
    const counts = { counts: [1], offsets: [0] };
    for (const offset of [0, 0, 2, 1]) {
      counts.offsets[0] = offset;
      ring.neighborAlltoallv(send, counts, recv.fill(0), counts);
      expect([...recv]).to.deep.equal([1, 2, 3].map((value, at) => (at === offset ? value : 0)));
    }
    const [sends, recvs] = [[send], [recv]];
    ring.neighborAlltoallw(sends, recvs);
    sends[0] = Int32Array.of(7, 8, 9);
    ring.neighborAlltoallw(sends, recvs);
    expect([...recv]).to.deep.equal([7, 8, 9]);
    structuredClone(recv, { transfer: [recv.buffer] });
    expectError('ERR_BUFFER', () => ring.neighborAlltoallw(sends, recvs));
  },
};

describeOnRanks(import.meta.url, 'grids, graphs and groups', { ranks: 5 }, cases);
