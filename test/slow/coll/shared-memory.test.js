import { conforms } from '../../support/collectives.js';
import { conformance } from '../../support/conformance.js';

const TREES = ['barrier', 'bcast', 'reduce', 'allreduce'];
const REDUCTIONS = ['reduce', 'allreduce', 'reduceScatter'];
const STREAMS = ['bcast', 'reduce', 'allreduce', 'gather', 'scatter', 'allgather'];

conformance('coll', 'the default', { buffers: 'mixed', ranks: 4, mca: { mpi_adopt_after: 1 } });

conforms('sm', TREES, { ranks: 7, banks: 1, segments: 1, reduce_large: '1m', bcast_radix: 1 });
conforms('sm', ['reduce', 'allreduce'], { ranks: 9, reduce_large: 0, fragment_size: 20_000 });
conforms('sm', ['allreduce'], { ranks: 9, allreduce_algorithm: 'recursive_doubling' });

conforms('sharm', STREAMS, { slots: 1, fragment_size: 20_001, reduce_large: '1m' });
conforms('sharm', ['reduce', 'allreduce'], { ranks: 7, slots: 1, reduce_large: 0, radix: 3 });

conforms('release-gather', TREES, {
  ranks: 7,
  topology: 'sockets=3,placement=cyclic',
  cells: 1,
  cell_size: '32k',
  read_from_parent: false,
  root_copy_avoidance: false,
  bcast_tree: 'chain',
  bcast_leaders: 'first',
});
conforms('release-gather', TREES, {
  cells: 15,
  small_tree: 'flat',
  medium_tree: 'chain',
  large_tree: 'knomial',
  large_skew: 'left',
});

conforms('yhccl', [...REDUCTIONS, 'bcast', 'allgather'], { dpml_limit: 0, streaming: 'always' });
conforms('yhccl', REDUCTIONS, {
  ranks: 7,
  topology: 'sockets=3,placement=cyclic',
  dpml_limit: 0,
  slice_size: 20_000,
});
conforms('yhccl', REDUCTIONS, {
  topology: 'sockets=2,placement=cyclic',
  dpml_limit: '1g',
  dpml_block: 100,
});

// Two ranks spin where more would sleep, and so meet in other ways.
conforms('sm', TREES, { ranks: 2, fragment_size: 128, reduce_large: '4k' });
conforms('sharm', STREAMS, { ranks: 2, fragment_size: 64 });
conforms('release-gather', TREES, { ranks: 2, cell_size: 64 });
conforms('yhccl', [...REDUCTIONS, 'bcast', 'allgather'], {
  ranks: 2,
  slice_size: 64,
  dpml_limit: '4k',
});
