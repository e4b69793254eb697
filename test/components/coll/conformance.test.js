import { conformance } from '../../support/conformance.js';

// test/slow/coll/message-based.test.js has more ranks, and each algorithm.
conformance('coll', 'basic', { component: 'basic', ranks: 3, mca: { coll: 'basic' } });
conformance('coll', 'tuned and nbc', {
  component: 'tuned',
  ranks: 3,
  mca: { coll: 'tuned,nbc,basic' },
});
