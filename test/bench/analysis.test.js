import { expect } from 'chai';
import { cellsOf, DEFAULT_AXES, readMatrix } from '../../bench/matrix/matrix.js';
import { labelOf } from '../../bench/matrix/cell.js';
import { figureOf, summariesOf } from '../../bench/report/analysis.js';
import { compareResults } from '../../bench/report/compare.js';
import { textOf } from '../../bench/report/text.js';
import { stateOf } from '../../bench/run/state.js';
import { verdictOn } from '../../bench/statistics.js';
import { collectiveWins, rulesOf, winnerOf } from '../../bench/tune/choice.js';
import { cellResult, results } from './support.js';

const near = (time) => ({ near: [time, time * 1.01, time * 0.99] });

describe('a benchmark matrix', () => {
  it('ships 19 headline cells, and quick and full matrices that load', async () => {
    const count = async (matrix) =>
      (await readMatrix({ matrix })).groups.flatMap(({ cells }) => cells).length;
    expect(await count('headline')).to.equal(19);
    expect(await count('full')).to.be.above(await count('quick'));
  });

  it('multiplies only the axes that a workload has', () => {
    const axes = {
      ...DEFAULT_AXES,
      workloads: ['barrier', 'bcast'],
      sizes: ['1k..20k/4'],
      data: ['fresh'],
    };
    expect(cellsOf(axes).map(labelOf)).to.eql([
      'barrier',
      'fresh bcast 1 KiB',
      'fresh bcast 4 KiB',
      'fresh bcast 16 KiB',
    ]);
  });

  it('lets flags override a file', async () => {
    const { groups, settings } = await readMatrix({ matrix: 'headline', sizes: ['16'], passes: 1 });
    expect(groups[1].cells.map(labelOf)).to.eql(['fresh allreduce 16 B']);
    expect(settings).to.include({ passes: 1, rounds: 5 });
  });
});

describe('benchmark ratios', () => {
  const summaries = (...cells) => {
    const file = results(...cells);
    const rivals = file.contestants.filter(({ kind }) => kind === 'c');
    return summariesOf(file, file.contestants[0], rivals).map(({ state, mean, worst, rated }) => [
      state,
      Number(mean.toFixed(3)),
      worst.cell.bytes,
      rated,
    ]);
  };

  it('need readings on both sides of a sample that agree', () => {
    const readings = [[0.06, 0.07], [0.3, 0.4], [0.06, 0.3], [0.3, 90], []];
    expect(readings.map((pair) => stateOf(pair, 0.15))).to.eql([
      'near',
      'far',
      'unsettled',
      'unsettled',
      'any',
    ]);
  });

  it('are taken within each state, against the faster library', () => {
    expect(
      summaries(
        cellResult(8, {
          tsmpi: { near: [1], far: [5], unsettled: [99] },
          openmpi: { near: [2], far: [50] },
          mpich: { near: [3], far: [40] },
        }),
        cellResult(16, { tsmpi: { near: [2] }, openmpi: { near: [1] }, mpich: 'missing' }),
      ),
    ).to.eql([
      ['near', 1, 16, 2],
      ['far', 8, 8, 1],
      ['all', 1.414, 16, 2],
    ]);
  });

  it('are not taken where the better library may be the one without a sample', () => {
    expect(
      summaries(cellResult(8, { tsmpi: near(1), openmpi: near(9), mpich: { far: [3] } })),
    ).to.eql([]);
  });

  it('leave out a figure that spreads widely, and say so first', () => {
    const cells = [
      cellResult(8, { tsmpi: near(1), openmpi: { near: [1, 99, 12_000] } }),
      cellResult(16, { tsmpi: near(1), openmpi: near(2) }),
    ];
    expect(summaries(...cells)).to.eql([['near', 2, 16, 1]]);
    const text = textOf(results(...cells));
    expect(text).to.match(/^Warning: 1 of 2 cells have a figure marked "\?"/);
    expect(text).to.include('99.0 ±3030% ?').and.include('"near" while the cores share a cache');
    expect(text).not.to.include('99.00x');
  });

  it('leave out a cell whose CPUs were often taken, however steady its times', () => {
    const disturbed = cellResult(8, {
      tsmpi: near(1),
      openmpi: { ...near(99), unsettled: [1, 1, 1] },
    });
    for (const sample of disturbed.entries[1].samples.slice(3)) sample.flag = [0.05, 4000];
    expect(summaries(disturbed)).to.eql([]);
    expect(textOf(results(disturbed))).to.match(/^Warning: Something else took the ranks' CPUs/);
  });

  it("stand beside a paper's, from the cells with a CPU for each rank", () => {
    const cells = [2, 3, 50].map((ratio) =>
      cellResult(8 * ratio, { ours: near(1), plain: near(ratio) }),
    );
    cells[2].oversubscribed = true;
    cells[2].entries[0].counters = { bytes_copied: 800, flags: 6, other: 1 };
    const paper = {
      citation: 'A',
      machine: 'B',
      result: 'C',
      baseline: 'plain',
      counters: ['flags'],
    };
    const text = textOf({ ...results(...cells), paper });
    expect(text).to.match(/Its machine +B\nIts result +C\nOur machine +a CPU/);
    expect(text).to.include('ours: 2.00x to 3.00x the speed of plain');
    expect(text).to.match(/allreduce 400 B +2 +ours +800 +flags 6\n/);
  });

  it('give overlap as the share of the time alone that is saved', () => {
    const samples = [{ microseconds: 10, alone: 40, state: 'far' }];
    expect(figureOf({ samples }, 'far').overlapPercent).to.equal(75);
  });
});

describe('a comparison of benchmarks', () => {
  it('needs a change that is large, consistent and often sampled', () => {
    expect(verdictOn([10, 10, 11], [7, 8, 8], 10)).to.equal('faster');
    expect(verdictOn([7, 8, 8], [10, 10, 11], 10)).to.equal('slower');
    expect(verdictOn([10, 10, 10], [9.5, 9.5, 9.5], 10)).to.equal('noise');
    expect(verdictOn([5, 10, 15], [4, 7, 14], 10)).to.equal('noise');
    expect(verdictOn([10, 10], [1, 1], 10)).to.equal('noise');
  });

  it('flags a slower cell and a new failure, but not a change of state', () => {
    const against = (times) =>
      compareResults(
        results(cellResult(8, { tsmpi: near(1) })),
        results(cellResult(8, { tsmpi: times })),
        10,
      );
    expect(against(near(2)).text).to.include('2.00x slower');
    expect(
      [near(2), 'failed', near(0.5), { far: [5, 5, 5] }].map((times) => against(times).isWorse),
    ).to.eql([true, true, false, false]);
    expect(against({ far: [5, 5, 5] }).text).to.include('1 not compared');
  });
});

describe('the tuner', () => {
  it('joins neighbouring wins into one rule, and leaves noise alone', () => {
    const times = { 8: 9.6, 32: 5, 128: 5, 512: 20, 2048: 5 };
    const cells = Object.entries(times).map(([bytes, time]) =>
      cellResult(Number(bytes), { tsmpi: near(10), 'coll/a': near(time), 'coll/b': 'declined' }),
    );
    const rules = rulesOf(collectiveWins(cells, 10), Object.keys(times).map(Number));
    expect(
      rules.map(({ minBytes, maxBytes, contestant }) => [minBytes, maxBytes, contestant]),
    ).to.eql([
      [17, 256, 'coll/a'],
      [1025, undefined, 'coll/a'],
    ]);
  });

  it('takes a threshold only if it loses at no size', () => {
    const cells = [
      cellResult(8, { tsmpi: near(10), risky: near(1), safe: near(8) }),
      cellResult(16, { tsmpi: near(10), risky: near(12), safe: near(10) }),
    ];
    expect(winnerOf(cells, 10).contestant).to.equal('safe');
  });
});
