import { OPERATIONS } from 'tsmpi/plugin';
import { conformance } from '../../support/conformance.js';

const NON_BLOCKING = OPERATIONS.filter((name) => name.startsWith('i'));
const BLOCKING = OPERATIONS.filter((name) => !NON_BLOCKING.includes(name));

conformance('coll', 'basic', { component: 'basic', mca: { coll: 'basic' } });
conformance('coll', 'tuned', {
  component: 'tuned',
  operations: BLOCKING,
  mca: { coll: 'tuned,basic' },
});
// These settings bring every algorithm within the suite's ranks and lengths.
conformance('coll', 'nbc', {
  component: 'nbc',
  operations: NON_BLOCKING,
  mca: {
    coll: 'nbc,basic',
    coll_nbc_many_ranks: 1,
    coll_nbc_bcast_large: '1k',
    coll_nbc_reduce_large: 512,
    coll_nbc_allgather_large: 512,
  },
});

// One job forces one algorithm of each of several operations.
const FORCED = [
  {
    barrier: 'binomial',
    bcast: 'scatter_allgather',
    reduce: 'rabenseifner',
    allreduce: 'rabenseifner',
    gather: 'binomial',
    scatter: 'binomial',
    allgather: 'bruck',
    alltoall: 'bruck',
  },
  { reduce: 'binomial', allreduce: 'ring', allgather: 'ring' },
  { allreduce: 'recursive_doubling', allgather: 'recursive_doubling' },
  { allreduce: 'binomial' },
];

for (const algorithms of FORCED) {
  const pairs = Object.entries(algorithms);
  const settings = pairs.map(([operation, name]) => [`coll_tuned_${operation}_algorithm`, name]);
  conformance('coll', `tuned with ${pairs.map((pair) => pair.join(' ')).join(', ')}`, {
    component: 'tuned',
    operations: Object.keys(algorithms),
    mca: { coll: 'tuned,basic', ...Object.fromEntries(settings) },
  });
}
