import { conformance } from '../../support/conformance.js';

const REDUCTIONS = ['reduce', 'allreduce'];
const ALL = ['barrier', 'bcast', 'scatter', ...REDUCTIONS];

// Five ranks make uneven sockets. Cyclic placement puts them out of rank order.
const JOBS = [
  ['tree', 'two_stage', 'sockets=2', ALL],
  ['tiled', 'two_stage', 'sockets=3', REDUCTIONS],
  ['auto', 'one_stage', 'sockets=2,placement=cyclic', ALL],
  ['dissemination', 'auto', 'sockets=2', ['allreduce']],
];

for (const [reduction, bcast, topology, operations] of JOBS) {
  conformance('coll', `numa with ${reduction} and ${bcast} on ${topology}`, {
    ranks: 5,
    component: 'numa',
    operations,
    buffers: 'mixed',
    mca: {
      coll: 'numa,basic',
      mpi_topology: topology,
      coll_numa_allreduce_algorithm: reduction,
      coll_numa_reduce_algorithm: reduction === 'dissemination' ? 'auto' : reduction,
      coll_numa_bcast_algorithm: bcast,
      coll_numa_strip: '32k',
      coll_numa_in_place_from: 1000,
    },
  });
}
