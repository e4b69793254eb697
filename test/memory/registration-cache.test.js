import { expect } from 'chai';
import fc from 'fast-check';
import { Counters } from '../../framework/base/counters.ts';
import { CacheCounters, RegistrationCache } from '../../framework/memory/registration-cache.ts';

function cacheOf(entries, eviction = 'fifo') {
  const attached = new Set();
  const counters = new Counters();
  const attacher = {
    attach(from, to) {
      const mapping = { from, to };
      attached.add(mapping);
      return mapping;
    },
    detach: (mapping) => expect(attached.delete(mapping)).to.equal(true),
  };
  const limits = { entries, eviction };
  const cache = new RegistrationCache(attacher, limits, new CacheCounters(counters, 'x'));
  return { cache, attached, counts: () => counters.snapshot() };
}

describe('the registration cache', () => {
  for (const [eviction, kept] of [
    ['fifo', [100, 200]],
    ['lru', [0, 200]],
  ]) {
    it(`after A B A C with room for two, ${eviction} keeps ${kept}`, () => {
      const { cache, attached, counts } = cacheOf(2, eviction);
      for (const from of [0, 100, 0, 200]) cache.lookUp(1, from, from + 50);
      expect([...attached].map(({ from }) => from)).to.have.members(kept);
      expect(counts()).to.include({ x_cache_hits: 1, x_cache_misses: 3, x_cache_evictions: 1 });
    });
  }

  it('joins overlapping ranges of one array, and drops those of a former one', () => {
    const { cache, attached, counts } = cacheOf(8);
    cache.lookUp(1, 0, 60);
    cache.lookUp(1, 40, 100);
    expect(cache.lookUp(1, 10, 90)).to.deep.equal({ from: 0, to: 100 });
    cache.lookUp(2, 20, 30);
    expect([...attached]).to.deep.equal([{ from: 20, to: 30 }]);
    expect(counts()).to.include({ x_cache_hits: 1, x_cache_invalidations: 1 });
  });

  it('always covers the range, stays within its size, and detaches all at the end', () => {
    const access = fc.tuple(fc.nat(2), fc.nat(300), fc.integer({ min: 1, max: 40 }));
    const property = fc.property(fc.array(access, { size: 'large' }), (accesses) => {
      const { cache, attached } = cacheOf(5, 'lru');
      for (const [generation, from, bytes] of accesses) {
        const mapping = cache.lookUp(generation, from, from + bytes);
        expect(attached.has(mapping)).to.equal(true);
        expect(mapping.from <= from && mapping.to >= from + bytes).to.equal(true);
        expect(attached.size).to.be.at.most(5);
      }
      cache.clear();
      expect(attached.size).to.equal(0);
    });
    fc.assert(property, { seed: 7 });
  });
});
