import { expect } from 'chai';
import { alloc } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { countingAll } from '../../support/ranks.js';

const BYTES = 100_000;
const MCA = { pml: 'ob1', coll: 'basic', btl: 'self,sm,xpmem' };

/** Rank 1's counters after each other rank has sent it these arrays. */
function receiving(world, arrays) {
  const buffer = new Uint8Array(BYTES);
  return countingAll(world, () => {
    for (const array of arrays) {
      if (world.rank !== 1) world.send(array, 1);
      else for (let other = 1; other < world.size; other++) world.recv(buffer);
    }
  });
}

describeOnRanks(
  import.meta.url,
  'btl/xpmem',
  { ranks: 3, mca: MCA },
  {
    "attaches each peer's array once, and copies once"(world) {
      const [sender, receiver] = receiving(world, Array(10).fill(alloc(Uint8Array, BYTES)));
      expect(sender).to.include({ bytes_copied: 0 });
      expect(receiver).to.include({
        btl_xpmem_cache_misses: 2,
        btl_xpmem_cache_hits: 18,
        btl_xpmem_cache_detaches: 0,
        btl_xpmem_bytes: 20 * BYTES,
        bytes_copied: 20 * BYTES,
      });
    },
  },
);

for (const [eviction, misses] of [
  ['fifo', 4],
  ['lru', 3],
]) {
  const mca = { ...MCA, btl_xpmem_cache_entries: 2, btl_xpmem_cache_eviction: eviction };
  describeOnRanks(
    import.meta.url,
    `btl/xpmem with room for two, by ${eviction}`,
    { mca },
    {
      [`misses ${misses} times in A B A C A`](world) {
        const [a, b, c] = [0, 1, 2].map(() => alloc(Uint8Array, BYTES));
        expect(receiving(world, [a, b, a, c, a])[1]).to.include({
          btl_xpmem_cache_misses: misses,
          btl_xpmem_cache_detaches: misses - 2,
        });
      },
    },
  );
}

describeOnRanks(
  import.meta.url,
  'btl/xpmem without its cache',
  { mca: { ...MCA, btl_xpmem_cache_entries: 0 } },
  {
    'attaches and detaches for each message, and still copies once'(world) {
      expect(receiving(world, Array(10).fill(alloc(Uint8Array, BYTES)))[1]).to.include({
        btl_xpmem_cache_hits: 0,
        btl_xpmem_cache_misses: 10,
        btl_xpmem_cache_detaches: 10,
        btl_xpmem_bytes: 10 * BYTES,
        bytes_copied: 10 * BYTES,
      });
    },
  },
);
