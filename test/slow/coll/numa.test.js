import { conformance } from '../../support/conformance.js';

// Five ranks make uneven sockets. Cyclic placement puts them out of rank order.
const JOBS = [
  ['tree', 'two_stage', 'sockets=2'],
  ['tiled', 'two_stage', 'sockets=3', ['allreduce']],
  ['auto', 'one_stage', 'sockets=2,placement=cyclic'],
  ['dissemination', 'auto', 'sockets=2', ['allreduce']],
];

for (const [allreduce, bcast, topology, operations = ['bcast', 'allreduce']] of JOBS) {
  conformance('coll', `numa with allreduce ${allreduce} and bcast ${bcast} on ${topology}`, {
    ranks: 5,
    component: 'numa',
    operations,
    mca: {
      coll: 'numa,basic',
      mpi_topology: topology,
      coll_numa_allreduce_algorithm: allreduce,
      coll_numa_bcast_algorithm: bcast,
      coll_numa_strip: '32k',
    },
  });
}
