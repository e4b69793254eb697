import { conformance } from '../../support/conformance.js';

const TINY_RINGS = {
  btl_sm_eager_limit: 64,
  btl_sm_fragment_size: '1k',
  btl_sm_ring_size: 0,
  btl_sm_ring_cells: 2,
};

conformance('btl', 'sm', { component: 'sm', mca: { btl: 'self,sm' } });
conformance('btl', 'sm with tiny rings', {
  component: 'sm',
  mca: { btl: 'self,sm', ...TINY_RINGS },
});
conformance('btl', 'cma from the first byte', {
  component: 'cma',
  mca: { btl: 'self,sm,cma', btl_sm_eager_limit: 0, btl_self_eager_limit: 0, btl_cma_min_size: 0 },
});
conformance('btl', 'xpmem with a tiny cache', {
  component: 'xpmem',
  mca: { btl: 'self,sm,xpmem', mpi_adopt_after: 1, btl_xpmem_cache_entries: 1 },
});
