import { expect } from 'chai';
import { ANYONE, deadlocked } from '../../framework/progress/needs.ts';
import { isSettled } from '../../framework/watchdog/stand.ts';

const byRank = (values, make) =>
  new Map(Object.entries(values).map(([rank, value]) => [Number(rank), make(value)]));

describe('the search for a deadlock', () => {
  const CASES = [
    ['a cycle, and who waits for it', { 0: [[1]], 1: [[0]], 2: [[1]], 3: [[4]] }, [4], [0, 1, 2]],
    ['a chain that ends at a running rank', { 0: [[1]], 1: [[2]], 2: [[3]] }, [3], []],
    ['a cycle with a way out', { 0: [[1, 2]], 1: [[0]] }, [2], []],
    ['a cycle whose way out is not enough', { 0: [[2], [1]], 1: [[0]] }, [2], [0, 1]],
    ['a wait for anyone, while one runs', { 0: [[ANYONE]], 1: [[0]] }, [2], []],
    ['a wait for anyone, when none does', { 0: [[ANYONE]], 1: [[0]] }, [], [0, 1]],
  ];
  for (const [title, needs, running, expected] of CASES) {
    it(`judges ${title}`, () => {
      expect(
        deadlocked(
          byRank(needs, (lists) => lists),
          running,
        ),
      ).to.deep.equal(expected);
    });
  }

  it('waits for what is on its way between the suspects, and for nothing else', () => {
    const settled = (counts) =>
      isSettled(
        [0, 1],
        byRank(counts, (traffic) => ({ traffic })),
      );
    expect(settled({ 0: { 1: [3, 2], 2: [9, 0] }, 1: { 0: [2, 3] } })).to.equal(true);
    expect(settled({ 0: { 1: [3, 2] }, 1: { 0: [2, 2] } })).to.equal(false);
    expect(settled({ 0: { 1: [-1, 2] }, 1: { 0: [2, 3] } })).to.equal(false);
    expect(settled({ 0: {}, 1: { 0: [1, 0] } })).to.equal(false);
  });
});
