import { conformance } from '../../support/conformance.js';

const JOBS = [
  { barrier: 'centralized_packed', bcast: 'auto' },
  { barrier: 'centralized_padded', bcast: 'centralized' },
  { barrier: 'dissemination', bcast: 'double_buffered' },
  { barrier: 'tree' },
  { barrier: 'tournament' },
  { barrier: 'binomial' },
];

for (const algorithms of JOBS) {
  const pairs = Object.entries(algorithms);
  const settings = pairs.map(([operation, name]) => [`coll_mic_${operation}_algorithm`, name]);
  conformance('coll', `mic with ${pairs.map((pair) => pair.join(' ')).join(', ')}`, {
    ranks: 5,
    component: 'mic',
    operations: Object.keys(algorithms),
    mca: { coll: 'mic,basic', coll_mic_degree: 2, ...Object.fromEntries(settings) },
  });
}
