import { conformance } from '../support/conformance.js';
import { crossProduct, sampled } from '../support/sample.js';

const operations = ['bcast', 'reduce', 'allreduce', 'allgather', 'alltoall'];
const VARIANTS = {
  'ordinary arrays': {},
  'adopted arrays': { mca: { mpi_adopt_after: 1 } },
  'mixed arrays': { buffers: 'mixed' },
  'heap arrays': { buffers: 'heap' },
  threads: { threads: true },
};

const CASES = crossProduct(['xpmem', 'smartmap', 'direct'], Object.keys(VARIANTS));
for (const [component, name] of sampled(CASES)) {
  const options = VARIANTS[name];
  const mca = { coll: `${component},basic`, coll_direct_min_size: 1, ...options.mca };
  conformance('coll', `${component} with ${name}`, { component, operations, ...options, mca });
}
