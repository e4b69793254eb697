import { expect } from 'chai';
import fc from 'fast-check';
import { ceilLog, interpolate } from '../../components/common/cache-line-model/arithmetic.ts';
import * as messages from '../../bench/model/message-models.ts';
import * as numa from '../../bench/model/numa-allreduce.ts';
import * as tauLop from '../../bench/model/tau-lop.ts';
import { xpmemAllreduceCost } from '../../bench/model/xpmem-allreduce.ts';

const near = (actual, expected) => expect(actual).to.be.closeTo(expected, 1e-6);
const S = 8192;
const modelOf = (transfer) => ({ transfer, segmentBytes: S, overhead: 0 });
// Each τ has a digit of its own, so a cost spells out which L it is made of.
const spelled = modelOf((_, tau) => 100 ** (tau - 1));

describe('the arithmetic of the models', () => {
  it('takes logarithms exactly', () => {
    expect([ceilLog(125, 5), ceilLog(126, 5), ceilLog(1), ceilLog(6)]).to.deep.equal([3, 4, 0, 3]);
  });

  it('interpolates, and scales past the last point', () => {
    const curve = [
      [2, 10],
      [4, 30],
    ];
    expect([1, 3, 4, 8].map((x) => interpolate(curve, x))).to.deep.equal([10, 20, 30, 60]);
  });
});

describe('τ-Lop', () => {
  it("estimates L from the paper's sample output", () => {
    const rows = [
      [1, 3793],
      [2, 7666],
      [8192, 31205259],
      [12288, 47056028],
    ];
    const each = rows.map((row) => Math.round(tauLop.estimateTransfer([row], 'broadcast')));
    expect(each).to.deep.equal([3793, 3833, 3809, 3829]);
    expect(Math.round(tauLop.estimateTransfer(rows, 'broadcast'))).to.equal(3816);
    expect(Math.round(tauLop.estimateTransfer(rows, 'ring'))).to.equal(1908);
  });

  it("has the paper's stages", () => {
    expect(tauLop.pipelineStages(3, 2)).to.deep.equal([1, 2, 2, 1]);
    expect(tauLop.treeBcastStages(8, 2, 4)).to.deep.equal([1, 2, 4, 7, 4, 7, 4, 7, 3, 5]);
  });

  it('prices messages by Eq. 10 and 11, and a broadcast by Eq. 14', () => {
    expect(tauLop.messageCost(spelled, 100)).to.equal(2);
    expect(tauLop.messageCost(spelled, 5 * S)).to.equal(4_02);
    expect(tauLop.binomialBcastCost(spelled, 4, 5 * S)).to.equal(4_00_06_02);
  });

  it('tells 65 ranks from 128', () => {
    const costs = [65, 128].map((ranks) =>
      tauLop.binomialBcastCost(
        modelOf((_, tau) => tau),
        ranks,
        S,
      ),
    );
    expect(costs).to.deep.equal([2 * 64, 2 * 127]);
  });

  it('finds allgather at least twice as dear as scatter, where LogGP sees no difference', () => {
    const cases = [fc.integer({ min: 1, max: 7 }), fc.integer({ min: 1, max: 64 }), fc.nat(100)];
    const property = fc.property(...cases, (power, segments, slope) => {
      const model = modelOf((_, tau) => 1000 + slope * tau);
      const call = [model, 2 ** power, segments * S];
      const allgather = tauLop.doublingAllgatherCost(...call);
      near(allgather, tauLop.ringAllgatherCost(...call));
      const twice = 2 * tauLop.binomialScatterCost(...call);
      if (slope === 0 || power === 1) near(allgather, twice);
      else expect(allgather).to.be.above(twice);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('the models of one message', () => {
  const costs = { latency: 100, overhead: 20, gap: 50, perByte: 2 };

  it('follow their formulas', () => {
    expect(messages.hockney(100, 2)(10)).to.equal(120);
    expect(messages.logGP(costs)(11)).to.equal(160);
    expect(messages.logGP(costs, 11)(33)).to.equal(160 + 2 * (50 + 20));
  });

  it('price a collective by its longest path', () => {
    const cost = messages.hockney(100, 1);
    expect(messages.bcastByMessages(cost, 65, 10)).to.equal(7 * 110);
    expect(messages.doublingByMessages(cost, 8, 10)).to.equal(300 + 70);
    expect(messages.ringByMessages(cost, 8, 10)).to.equal(7 * 110);
  });
});

describe('the NUMA allreduce model', () => {
  const westmere = { sockets: 2, perSocket: 6 };
  const links = {
    near: { startup: 30, perLine: 4, perSharedLine: 2 },
    far: { startup: 100, perLine: 8, perSharedLine: 5 },
  };

  it("gives the paper's 306.7 ns for one line on Westmere", () => {
    near(numa.oneLineAllreduceCost(numa.WESTMERE, westmere), 306.7);
  });

  it('follows Eq. 1 to 11', () => {
    expect(numa.treeReduceCost(links, westmere, 10)).to.equal(70 + 70 + 110 + 180);
    expect(numa.bcastCost(links, westmere, 10)).to.equal(130 + 180);
    expect(numa.bcastCost(links, westmere, 1)).to.equal(130);
    expect(numa.disseminationCost(links, westmere, 10)).to.equal(2 * 110 + 300 + 2 * 70);
    expect(numa.tiledAllreduceCost(links, westmere, 10)).to.equal(300 + 150 + 310);
  });

  it('prefers the tree for short vectors and tiles for long ones', () => {
    const gain = (lines) =>
      numa.treeAllreduceCost(links, westmere, lines) -
      numa.tiledAllreduceCost(links, westmere, lines);
    expect(gain(1)).to.be.below(0);
    expect(gain(4096)).to.be.above(0);
  });

  it('crosses no socket on a machine that has one', () => {
    const single = { sockets: 1, perSocket: 2 };
    expect(numa.treeAllreduceCost(links, single, 10)).to.equal(70 + 70);
  });

  it('adds the staging and the arithmetic of each level', () => {
    const work = { stage: 100, fold: 10, own: 1 };
    expect(numa.treeWork(work, westmere)).to.equal(100 + 4 * 10);
    expect(numa.disseminationWork(work, { sockets: 2, perSocket: 4 })).to.equal(3 * 110 + 1);
    expect(numa.tiledWork(work, { sockets: 1, perSocket: 2 })).to.equal(100 + 110 / 2);
  });
});

describe('the XPMEM allreduce model', () => {
  it('adds exchange, combining, the network and the copies', () => {
    const costs = { exchange: 500, combine: 2, copy: { startup: 10, perByte: 1 } };
    const onOneNode = 500 + 3 * 100 * 2 + 3 * 110;
    expect(xpmemAllreduceCost(costs, 4, 400)).to.equal(onOneNode);
    const network = { nodes: 5, startup: 1000, perByte: 3 };
    expect(xpmemAllreduceCost(costs, 4, 400, network)).to.equal(onOneNode + 3 * 1500);
  });
});
