import { expect } from 'chai';
import { roundUpToPages } from 'tsmpi/plugin';
import { sizeQueue } from '../../../components/coll/shmbcast/sizing.ts';
import { conformance } from '../../support/conformance.js';

const TREES = {
  flat: {},
  chain: { slots: 1, sets: 1 },
  kary: {},
  knomial: { radix: 3, slots: 5, sets: 3, fragment: 1001 },
};

for (const [tree, params] of Object.entries(TREES)) {
  const settings = Object.entries({ tree, ...params }).map(([key, value]) => [
    `coll_shmbcast_${key}`,
    value,
  ]);
  conformance('coll', `shmbcast along a ${tree} tree`, {
    ranks: 5,
    component: 'shmbcast',
    operations: ['bcast'],
    mca: { coll: 'shmbcast,basic', ...Object.fromEntries(settings) },
  });
}

describe("shmbcast's queue sizing", () => {
  const defaults = {
    slots: 8,
    fragment: 8192,
    sets: 2,
    queue_budget: 0,
    wait_cost: 50,
    largest_message: 0,
  };
  const sized = (params) => sizeQueue({ ...defaults, ...params });

  it("rounds the paper's optimum of 14 KB for 4 MB up to pages", () => {
    const { fragment, slots } = sized({ queue_budget: 4 << 20 });
    expect(fragment).to.equal(roundUpToPages(14482));
    expect(fragment * slots).to.equal(4 << 20);
  });

  it('fits the largest message, within the budget and in whole sets', () => {
    expect(sized({ largest_message: 8192 * 20 + 1 }).slots).to.equal(22);
    expect(sized({ largest_message: 1 << 30, queue_budget: 4 << 20 })).to.deep.equal(
      sized({ queue_budget: 4 << 20 }),
    );
    expect(sized({ queue_budget: 1 }).slots).to.equal(2);
  });
});
