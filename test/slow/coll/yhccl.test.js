import { expect } from 'chai';
import { defineOp } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { conforms, measure, only } from '../../support/collectives.js';
import { counting, holds } from '../../support/ranks.js';

const P = 6;
const S = 2;
const I = 1024;
const CACHE = 512 * 1024;
const ROUNDS = 4;
const M = ROUNDS * P * I;
const data = (bytes) => new Int32Array(bytes / 4);
const counts = (comm, call) => measure(comm, 'coll_yhccl_', call);
const volume = ({ bytes_in, bytes_out, bytes_folded }) =>
  2 * (bytes_in + bytes_out) + 3 * bytes_folded;

/** The counts of reduce-scatter, allreduce and reduce on inputs of `bytes`. */
function reductions(comm, bytes) {
  return [
    counts(comm, () => comm.reduceScatter(data(bytes), data(bytes / comm.size))),
    counts(comm, () => comm.allreduce(data(bytes), data(bytes))),
    counts(comm, () => comm.reduce(data(bytes), data(bytes))),
  ].map(({ total }) => total);
}

const mca = only(
  'yhccl',
  { slice_size: I, dpml_limit: M / 2 },
  `sockets=${S},llc=${CACHE},inclusive=true`,
);

describeOnRanks(
  import.meta.url,
  'yhccl keeps the counts of its paper',
  { ranks: P, mca },
  {
    'MA accesses M(3p-1), M(5p-1) and M(3p+1) bytes'(world) {
      const socket = world.split(world.rank < P / S ? 0 : 1);
      const p = socket.size;
      expect(socket.explain('allreduce', M).algorithm).to.equal('ma');
      const totals = reductions(socket, M);
      expect(totals.map(volume)).to.deep.equal([M * (3 * p - 1), M * (5 * p - 1), M * (3 * p + 1)]);
      const neighbour_waits = (M / (p * I)) * p * (p - 1);
      for (const total of totals)
        expect(total).to.include({ bytes_in: M, bytes_folded: (p - 1) * M, neighbour_waits });
      expect(totals[0]).to.include({ bytes_out: 0, barriers: 0 });
    },

    'socket-aware MA accesses M(3p+2S-3), M(5p+2S-3) and M(3p+2S-1) bytes'(world) {
      const totals = reductions(world, M);
      expect(totals.map(volume)).to.deep.equal([
        M * (3 * P + 2 * S - 3),
        M * (5 * P + 2 * S - 3),
        M * (3 * P + 2 * S - 1),
      ]);
      const neighbour_waits = ROUNDS * P * (P / S - 1);
      for (const total of totals) expect(total).to.include({ bytes_in: S * M, neighbour_waits });
    },

    'DPML copies every input in, and waits for no neighbour'(world) {
      const bytes = M / 2;
      for (const total of reductions(world, bytes)) {
        expect(total).to.include({
          bytes_in: P * bytes,
          bytes_folded: (P - 1) * bytes,
          neighbour_waits: 0,
        });
      }
    },

    'copies out stream exactly when the working set exceeds the cache'(world) {
      const calls = [
        [(CACHE - S * P * I) / (2 * P), (array) => world.allreduce(array, array)],
        [(CACHE - 2 * I) / P, (array) => world.bcast(array)],
        [
          (CACHE / P - 2 * I) / (P + 1),
          (array) => world.allgather(array, new Uint8Array(P * array.length)),
        ],
      ];
      for (const [limit, call] of calls) {
        const within = counts(world, () => call(new Uint8Array(Math.floor(limit)))).total;
        expect(within.bytes_streamed).to.equal(0);
        const beyond = counts(world, () => call(new Uint8Array(Math.floor(limit) + 1))).total;
        expect(beyond.bytes_streamed).to.equal(beyond.bytes_out).and.be.above(0);
      }
    },

    'the shared memory does not grow with the message'(world) {
      const comm = world.dup();
      comm.bcast(data(4));
      const sums = data(20 * M).fill(1);
      expect(counting(() => comm.allreduce(sums, sums)).coll_shared_bytes_mapped).to.equal(0);
      expect(holds(sums, () => P)).to.equal(true);
    },

    'only DPML over sockets in rank order takes an operator that does not commute'(world) {
      const ordered = defineOp(() => {});
      expect(world.explain('allreduce', M, ordered)).to.include({
        component: 'yhccl',
        algorithm: 'dpml',
      });
      const interleaved = world.split(0, world.rank % (P / S));
      expect(interleaved.explain('allreduce', M, ordered).reason).to.contain(
        'it reorders operands',
      );
    },
  },
);

// The smaller communicators lie on one socket, and so take plain MA.
conforms('yhccl', ['bcast', 'allgather', 'reduce', 'allreduce', 'reduceScatter'], {
  topology: 'sockets=2,llc=1m,inclusive=true',
  slice_size: '32k',
  dpml_limit: '4k',
});
