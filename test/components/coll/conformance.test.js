import { conformance } from '../../support/conformance.js';

// test/slow/coll/message-based.test.js has more ranks, coll/basic alone, and each algorithm.
conformance('coll', 'tuned and nbc', {
  component: 'tuned',
  ranks: 3,
  mca: { coll: 'tuned,nbc,basic' },
});
