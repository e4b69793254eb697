import { expect } from 'chai';
import { roundUpToPages } from 'tsmpi/plugin';
import { describeOnRanks } from 'tsmpi/testing';
import { countingByName, sum } from '../../support/totals.js';

const RANKS = 6;
const [SLOTS, SETS, FRAGMENT] = [8, 2, 8192];
const mca = { coll: 'shmbcast,basic', coll_shmbcast_priority: 100 };

describeOnRanks(
  import.meta.url,
  "shmbcast does the paper's work",
  { ranks: RANKS, mca },
  {
    'each rank places its own pages, after the advice'(world) {
      const page = roundUpToPages(1);
      const ownPages = SLOTS * (1 + roundUpToPages(FRAGMENT) / page);
      const moved = countingByName(world, () => world.bcast(new Uint8Array(1)));
      expect(moved('coll_shared_bytes_mapped')[0]).to.equal((SETS + RANKS * ownPages) * page);
      expect(sum(moved('coll_shmbcast_segments_advised'))).to.equal(RANKS);
      const checked = ['local', 'remote', 'unverified'].map(
        (place) => moved(`coll_shmbcast_pages_${place}`)[world.rank],
      );
      expect(sum(checked)).to.equal(ownPages + (world.rank === 0 ? SETS : 0));
    },

    'notifications follow the tree, and data does not'(world) {
      const fragments = 13;
      const message = new Uint8Array(fragments * FRAGMENT - 5);
      world.bcast(message, 0);
      const moved = countingByName(world, () => world.bcast(message, 1));
      expect(moved('bytes_copied')).to.deep.equal(Array(RANKS).fill(message.length));
      const children = [0, 2, 2, 1, 0, 0];
      expect(moved('coll_shmbcast_notifications')).to.deep.equal(
        children.map((n) => n * fragments),
      );
      expect(moved('coll_shmbcast_sets_claimed')).to.deep.equal([0, 4, 0, 0, 0, 0]);
      expect(moved('coll_shmbcast_sets_released')).to.deep.equal([4, 0, 4, 4, 4, 4]);
    },
  },
);
