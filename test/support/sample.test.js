import { expect } from 'chai';
import { cover, crossProduct } from './sample.js';

describe('a cover of a cross-product', () => {
  const columns = [[...'abcde'], [1, 2], [{ a: 1 }, { a: 2 }, {}]];
  const rows = crossProduct(...columns);

  it('has every value, in as few rows as the longest column has values', () => {
    expect(rows).to.have.lengthOf(30);
    for (let seed = 0; seed < 20; seed++) {
      const chosen = cover(rows, seed);
      expect(chosen).to.have.lengthOf(5);
      columns.forEach((values, at) => {
        expect(chosen.map((row) => row[at])).to.include.members(values);
      });
    }
  });

  it('depends on the seed alone', () => {
    expect(cover(rows, 1)).to.deep.equal(cover(rows, 1)).and.not.deep.equal(cover(rows, 2));
  });
});
