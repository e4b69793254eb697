import { conformance } from '../support/conformance.js';

const PORTABLE = { mpi_portable: true };
const TINY_RINGS = { btl_sm_eager_limit: 64, btl_sm_ring_size: 0, btl_sm_ring_cells: 2 };

conformance('btl', 'portable sm with tiny rings', {
  component: 'sm',
  mca: { ...PORTABLE, ...TINY_RINGS },
});
conformance('pml', 'the portable mode', { buffers: 'mixed', mca: PORTABLE });
conformance('coll', 'the portable mode', { ranks: 3, buffers: 'mixed', mca: PORTABLE });
conformance('osc', 'the portable mode', { component: 'messages', buffers: 'mixed', mca: PORTABLE });
