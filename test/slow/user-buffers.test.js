import { conformance } from 'tsmpi/testing';

const operations = ['bcast', 'reduce', 'allreduce', 'allgather', 'alltoall'];

for (const component of ['xpmem', 'smartmap', 'direct']) {
  const mca = { coll: `${component},basic`, coll_direct_min_size: 1 };
  const variants = {
    'ordinary arrays': { mca },
    'adopted arrays': { mca: { ...mca, mpi_adopt_after: 1 } },
    'mixed arrays': { mca, buffers: 'mixed' },
    'heap arrays': { mca, buffers: 'heap' },
    threads: { mca, threads: true },
  };
  for (const [name, options] of Object.entries(variants)) {
    conformance('coll', `${component} with ${name}`, { component, operations, ...options });
  }
}
