import { conformance } from '../../support/conformance.js';

const options = { component: 'cla', operations: ['barrier', 'bcast', 'reduce'] };

conformance('coll', 'cla', { ...options, ranks: 5, mca: { coll: 'cla,basic' } });

// When a fresh line is free, depth is cheap: the model picks deep trees and many rounds.
conformance('coll', 'cla with deep shapes', {
  ...options,
  mca: { coll: 'cla,basic', coll_cla_barrier_algorithm: 'dissemination', coll_cla_memory_ns: 0 },
});
