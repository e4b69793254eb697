import { expect } from 'chai';
import { defineOp } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { conforms, leadOfRoot, measure, only } from '../../support/collectives.js';

const P = 6;
const SOCKETS = 3;
const N = 10;
const M = N * 8192;
const data = (bytes = M) => new Int32Array(bytes / 4);
const counts = (world, call) => measure(world, 'coll_release_gather_', call);
const topology = `sockets=${SOCKETS},placement=cyclic`;

describeOnRanks(
  import.meta.url,
  'release-gather keeps the counts of its paper',
  { ranks: P, mca: only('release-gather', {}, topology) },
  {
    'bcast copies in once, and a flat tree releases with one store'(world) {
      const { total } = counts(world, () => world.bcast(data()));
      expect(total).to.include({
        bytes_in: M,
        bytes_out: (P - 1) * M,
        steps: P * N,
        release_stores: N,
      });
    },

    'the root is never more than its cells ahead'(world) {
      world.bcast(data(8));
      expect(leadOfRoot(world, 4, () => world.bcast(data(8)))).to.equal(4);
    },

    'reduce avoids both copies at the root'(world) {
      const { total } = counts(world, () => world.reduce(data(), data()));
      expect(total).to.include({ bytes_in: (P - 1) * M, bytes_folded: (P - 1) * M, bytes_out: 0 });
    },

    'the tree changes at 512 bytes and 8 KiB'(world) {
      const trees = [511, 512, 8191, 8192].map((bytes) => world.explain('reduce', bytes).algorithm);
      expect(trees).to.deep.equal(['small_tree', 'medium_tree', 'medium_tree', 'large_tree']);
    },

    'S - 1 edges cross S sockets, where a blind tree has more'(world) {
      const edges = (bytes) =>
        counts(world, () => world.reduce(data(bytes), data(bytes))).total.socket_crossings;
      expect([8, 512, 8192].map(edges)).to.deep.equal([4, SOCKETS - 1, SOCKETS - 1]);
    },

    'a right-skewed tree folds local children first and leaders last'(world) {
      const folded = [];
      const record = defineOp((left, right) => void folded.push(right[0]), {
        commutative: true,
        width: 128,
      });
      // Each result keeps the right operand, so a subtree shows as its last rank.
      world.reduce(data(512).fill(world.rank), data(512), record);
      expect(folded).to.deep.equal([[3, 5, 4], [4], [5]][world.rank] ?? []);
    },

    'only a tree in rank order takes an operator that does not commute'(world) {
      const ordered = defineOp(() => {});
      expect(world.explain('reduce', 8, ordered).component).to.equal('release-gather');
      expect(world.explain('reduce', 512, ordered).reason).to.contain('it reorders operands');
    },
  },
);

const BASIC_DESIGN = {
  read_from_parent: false,
  root_copy_avoidance: false,
  bcast_tree: 'kary',
  bcast_radix: 2,
};

describeOnRanks(
  import.meta.url,
  'release-gather without its optimisations',
  { ranks: 4, mca: only('release-gather', BASIC_DESIGN) },
  {
    'stores a release for each child, and still copies in once'(world) {
      const { each, total } = counts(world, () => world.bcast(data()));
      expect(each.release_stores).to.deep.equal([2 * N, N, 0, 0]);
      expect(total).to.include({ bytes_in: M, bytes_out: 3 * M });
    },

    'copies in and out at the root'(world) {
      const sums = data();
      const { total } = counts(world, () => world.reduce(data().fill(1), sums));
      expect(total).to.include({ bytes_in: 4 * M, bytes_out: M });
      expect(new Set(sums)).to.have.all.keys(world.rank === 0 ? 4 : 0);
    },
  },
);

conforms('release-gather', ['barrier', 'bcast', 'reduce', 'allreduce'], {
  topology: 'sockets=2',
  bcast_tree: 'knomial',
  bcast_radix: 2,
});
