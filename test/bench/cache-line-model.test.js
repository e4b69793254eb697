import { expect } from 'chai';
import * as barriers from '../../components/common/cache-line-model/cache-line-barrier.ts';
import * as trees from '../../components/common/cache-line-model/cache-line-trees.ts';
import * as model from '../../components/common/cache-line-model/cache-line.ts';

const { SANDY_BRIDGE, XEON_PHI } = model;
const { lines } = SANDY_BRIDGE;
const near = (actual, expected) => expect(actual).to.be.closeTo(expected, 1e-6);

// The expected times follow from the parameters and equations that Ramos and Hoefler publish.
describe('the cache-line cost model', () => {
  it('prices transfers', () => {
    near(model.pingPongCost(lines, true), 72.3);
    near(model.pingPongCost(lines, false), 140);
    near(model.multiLineCost(SANDY_BRIDGE.withinSocket, 128), 1484.2);
    near(model.multiLineCost(SANDY_BRIDGE.acrossSockets, 128), 1524.65);
    near(model.multiLineCost(XEON_PHI.withinSocket, 1), 501);
    near(model.averagedOverSockets(lines, [2, 2]).remote, (35 + 2 * 94) / 3);
    near(model.averagedOverSockets(lines, [1]).remote, 35);
  });

  it('prices a barrier in each socket, and the branch of a tree into another', () => {
    expect(barriers.perSocketBarrierCost(lines, [8, 2])).to.equal(280 + 70 + 94);
    const branch = (otherSocket) =>
      trees.bestBranch(
        { ...lines, otherSocket },
        4,
        trees.oneLineReduceLevel,
        trees.REDUCE_CROSSINGS,
      );
    expect([branch(35).children, branch(1000).children]).to.deep.equal([4, 1]);
  });

  it('finds the best dissemination barrier', () => {
    const best = barriers.bestDissemination;
    expect(best(lines, 1).ways).to.deep.equal([]);
    expect(best(lines, 4)).to.deep.equal({ ways: [3], cost: { min: 175, max: 560 } });
    expect(best(lines, 8)).to.deep.equal({ ways: [2, 2], cost: { min: 280, max: 840 } });
    expect(best(XEON_PHI.lines, 60).ways).to.deep.equal([3, 3, 3]);
    near(best(XEON_PHI.lines, 60).cost.min, 2955.3);
    expect(barriers.disseminationWith(lines, 125, 4).ways).to.have.length(3);
  });

  it('gains from a different m in each round', () => {
    near(barriers.bestDissemination(lines, 12).cost.min, 350);
    const { ways, cost } = barriers.bestMultiDissemination(lines, 12);
    expect(ways).to.deep.equal([2, 3]);
    near(cost.min, 315);
    for (let threads = 1; threads <= 64; threads++) {
      const multi = barriers.bestMultiDissemination(lines, threads);
      expect(multi.ways.reduce((heard, m) => heard * (m + 1), 1)).to.be.at.least(threads);
      expect(multi.cost.min).to.be.at.most(barriers.bestDissemination(lines, threads).cost.min);
      expect(multi.cost.min).to.be.at.most(multi.cost.max);
    }
  });

  it('prices reductions', () => {
    const pair = trees.bestTree(lines, 2, trees.oneLineReduceLevel);
    near(pair.cost.min, 214.6);
    near(pair.cost.max, 284.6);
    const eight = trees.bestTree(lines, 8, trees.oneLineReduceLevel);
    expect(eight.degrees[8]).to.equal(7);
    near(eight.cost.min, 634.6);
    near(trees.multiLineReduceCost(lines, SANDY_BRIDGE.withinSocket, 8, 64), 2951.4);
  });

  it('finds a tree as cheap as the best of all trees', () => {
    for (const level of [trees.oneLineBcastLevel, trees.oneLineReduceLevel]) {
      // Every way to share `left` threads among further subtrees of at most `most` threads.
      const search = (left, most, children, slowest) => {
        if (left === 0) return level(XEON_PHI.lines, children).min + slowest;
        const sizes = Array.from({ length: Math.min(left, most) }, (_, at) => at + 1);
        return Math.min(
          ...sizes.map((n) => search(left - n, n, children + 1, Math.max(slowest, cheapest[n]))),
        );
      };
      const cheapest = [0, 0];
      for (let threads = 2; threads <= 20; threads++) {
        cheapest[threads] = search(threads - 1, threads, 0, 0);
        near(trees.bestTree(XEON_PHI.lines, threads, level).cost.min, cheapest[threads]);
      }
    }
  });
});
