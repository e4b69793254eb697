import { conformance } from 'tsmpi/testing';

conformance('coll', 'basic', { component: 'basic', mca: { coll: 'basic' } });
conformance('coll', 'tuned', { component: 'tuned', mca: { coll: 'tuned,basic' } });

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
