import { conformance } from '../support/conformance.js';

function variant(component, ranks, operations, params, topology = '') {
  const settings = Object.entries(params).map(([key, value]) => [
    `coll_${component}_${key}`,
    value,
  ]);
  conformance('coll', `${component} on ${ranks} ranks, ${JSON.stringify(params)} ${topology}`, {
    ranks,
    component,
    operations,
    mca: { coll: `${component},basic`, mpi_topology: topology, ...Object.fromEntries(settings) },
  });
}

// Two ranks spin where more would sleep, and so meet other races.
variant('shmbcast', 2, ['bcast'], { fragment: 100 });
variant('mic', 2, ['barrier', 'bcast'], {
  barrier_algorithm: 'centralized_packed',
  data_area: 200,
});
variant('cla', 2, ['barrier', 'bcast', 'reduce'], {});
variant(
  'numa',
  2,
  ['barrier', 'bcast', 'scatter', 'reduce', 'allreduce'],
  { strip: 200, bcast_algorithm: 'two_stage' },
  'sockets=2',
);

variant('shmbcast', 9, ['bcast'], { tree: 'knomial', queue_budget: '256k', sets: 1 });
for (const barrier of ['centralized_packed', 'dissemination', 'tree', 'tournament', 'binomial']) {
  variant('mic', 9, ['barrier'], { barrier_algorithm: barrier });
}
variant('cla', 9, ['barrier', 'bcast', 'reduce'], { barrier_ways: 3, memory_ns: 0 }, 'sockets=2');
variant('cla', 7, ['barrier'], { barrier_algorithm: 'pairwise', barrier_ways: 1 }, 'sockets=3');
variant(
  'cla',
  5,
  ['barrier', 'bcast', 'reduce'],
  { barrier_algorithm: 'socket_root', chunk: 1000 },
  'sockets=3,placement=cyclic',
);
// When a fresh line is free, depth is cheap: the model picks deep trees and many rounds.
variant('cla', 7, ['barrier', 'bcast', 'reduce'], {
  barrier_algorithm: 'dissemination',
  memory_ns: 0,
  copy_startup_ns: 0,
  copy_line_ns: 0,
  chunk: '4k',
});
variant('numa', 12, ['allreduce'], { allreduce_algorithm: 'dissemination' }, 'sockets=2');
variant(
  'numa',
  9,
  ['allreduce'],
  { allreduce_algorithm: 'dissemination' },
  'sockets=4,placement=cyclic',
);
variant(
  'numa',
  9,
  ['barrier', 'bcast', 'scatter', 'reduce', 'allreduce'],
  { radix: 3 },
  'sockets=4',
);
variant('numa', 7, ['allreduce'], { allreduce_algorithm: 'tiled', strip: '4k' }, 'sockets=1');
