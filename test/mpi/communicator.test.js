import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { ANY_TAG, init, MAXLOC, MINLOC, PROC_NULL, waitAll, waitAny, wtime } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { expectError, holds } from '../support/ranks.js';

const ranksOf = (comm) => [...Array(comm.size).keys()];

describeOnRanks(
  import.meta.url,
  'a communicator',
  { ranks: 4 },
  {
    async 'of the world is always the same, and cannot be freed'() {
      const world = await init();
      expect(await init()).to.equal(world);
      expectError('ERR_COMM', () => world.free());
      expect(wtime()).to.be.at.most(wtime());
    },

    'splits by color, ordered by key and then by rank'(world) {
      const half = world.split(world.rank % 2, -world.rank);
      expect(half.values.allgather(world.rank)).to.deep.equal(world.rank % 2 ? [3, 1] : [2, 0]);
      const some = world.split(world.rank === 1 ? undefined : 7);
      expect(some?.values.allgather(world.rank)).to.deep.equal(
        world.rank === 1 ? undefined : [0, 2, 3],
      );
      expect(world.splitByNode()).to.include({ rank: world.rank, size: 4 });
    },

    'keeps messages apart after ranks have made different numbers of communicators'(world) {
      const half = world.split(world.rank % 2);
      const extra = world.rank % 2 === 0 ? half.dup() : half;
      const copy = world.dup();
      extra.values.send('extra', 1 - extra.rank);
      copy.values.send('copy', world.rank ^ 2);
      expect([copy.values.recv(), extra.values.recv()]).to.deep.equal(['copy', 'extra']);
    },

    'completes a request after it is freed, and leaks no descriptors'(world) {
      const descriptors = () => readdirSync('/proc/self/fd').length;
      const before = descriptors();
      for (let round = 0; round < 300; round++) {
        const comm = world.dup();
        const receiving = comm.values.irecv();
        comm.values.send(round, world.rank ^ 1);
        comm.barrier();
        comm.free();
        expect(receiving.wait()).to.equal(round);
      }
      expect(descriptors()).to.equal(before);
    },

    'takes DataView, ArrayBuffer, SharedArrayBuffer and Buffer'(world) {
      const peer = world.rank ^ 1;
      const memory = new ArrayBuffer(8);
      const status = world.sendrecv(Buffer.from('abc'), peer, new DataView(memory, 2), peer, 6);
      expect(status).to.deep.equal({ source: peer, tag: 6, count: 3, bytes: 3 });
      const shared = new SharedArrayBuffer(8);
      world.sendrecv(memory, peer, shared, peer);
      expect(Buffer.from(shared).toString()).to.equal('\0\0abc\0\0\0');
    },

    'treats PROC_NULL as nobody'(world) {
      const buffer = Int32Array.of(9);
      const nobody = { source: PROC_NULL, tag: ANY_TAG, count: 0, bytes: 0 };
      world.ssend(buffer, PROC_NULL);
      expect([world.recv(buffer, PROC_NULL), world.probe(PROC_NULL)]).to.deep.equal([
        nobody,
        nobody,
      ]);
      expect(
        waitAll([world.isend(buffer, PROC_NULL), world.irecv(buffer, PROC_NULL)])[1],
      ).to.deep.equal(nobody);
      const [up, down] = [world.rank + 1, world.rank - 1].map((rank) =>
        rank >= 0 && rank < 4 ? rank : PROC_NULL,
      );
      world.sendrecv(Int32Array.of(world.rank), up, buffer, down);
      expect(buffer[0]).to.equal(world.rank === 0 ? 9 : world.rank - 1);
    },

    'copes with send and receive buffers that overlap'(world) {
      const peer = world.rank ^ 1;
      for (const length of [4, 100_000]) {
        const array = new Int32Array(length + 1).fill(world.rank);
        world.sendrecv(array, peer, array, peer);
        expect(holds(array, () => peer)).to.equal(true);
        for (const shift of [0, 1]) {
          array.set(array.map((_, i) => i));
          world.allreduce(array.subarray(0, length), array.subarray(shift, length + shift));
          expect(holds(array.subarray(shift, length + shift), (i) => 4 * i)).to.equal(true);
        }
      }
    },

    'locates extremes, with ties going to the lowest index'(world) {
      const pair = Float64Array.of([5, 2, 2, 5][world.rank], world.rank);
      const found = new Float64Array(2);
      world.allreduce(pair, found, MINLOC);
      expect([...found]).to.deep.equal([2, 1]);
      world.allreduce(pair, found, MAXLOC);
      expect([...found]).to.deep.equal([5, 0]);
    },

    'gives each request to waitAny once, in the order they complete'(world) {
      const peer = world.rank ^ 1;
      const requests = [0, 1, 2].map((tag) => world.irecv(new Int32Array(1), peer, tag));
      for (const tag of [2, 0, 1]) {
        world.barrier();
        world.send(new Int32Array(1), peer, tag);
        const { index, status } = waitAny(requests);
        expect([index, status.tag]).to.deep.equal([tag, tag]);
      }
      expect(waitAny(requests).index).to.equal(-1);
      expect(requests[0].test()).to.equal(requests[0].wait());
    },

    async 'sends any value by the structured-clone rules'(world) {
      const peer = world.rank ^ 1;
      const value = {
        map: new Map([[1n, new Date(5)]]),
        list: [undefined, NaN, /a/u],
        array: Int16Array.of(-1),
      };
      value.self = value;
      world.values.send(value, peer, 3);
      expect(world.probe(peer).tag).to.equal(3);
      const copy = world.values.recv(peer, 3);
      expect(copy).to.deep.equal(value);
      expect(copy.self).to.equal(copy);

      const long = 'é'.repeat(500_000 + world.rank);
      const [, received] = await Promise.all([
        world.values.isend(long, peer),
        world.values.irecv(peer),
      ]);
      expect(received).to.have.lengthOf(500_000 + peer);
      world.send(Float64Array.of(1), peer);
      expectError('ERR_MISMATCH', () => world.values.recv(peer));
    },

    'runs collectives on values'(world) {
      const { rank, values } = world;
      const words = ranksOf(world).map((other) => 'x'.repeat(other));
      const join = (left, right) => `${left}${right}`;
      expect(values.bcast(rank === 2 ? words : undefined, 2)).to.deep.equal(words);
      expect(values.gather(words[rank], 1)).to.deep.equal(rank === 1 ? words : undefined);
      expect(values.scatter(rank === 3 ? words : undefined, 3)).to.equal(words[rank]);
      expect(values.alltoall(words.map((word) => [rank, word]))).to.deep.equal(
        ranksOf(world).map((source) => [source, words[rank]]),
      );
      expect(values.reduce(String(rank), join, 2)).to.equal(rank === 2 ? '0123' : undefined);
      expect(values.allreduce(String(rank), join)).to.equal('0123');
    },
  },
);
