import { conformance } from './conformance.js';

const EARLY = { mpi_adopt_after: 1, btl_sm_eager_limit: '2k', pml_coop_split_size: 0 };

export const TRANSPORTS = {
  sm: { mca: { btl: 'self,sm' } },
  cma: { mca: { btl: 'self,sm,cma', btl_cma_min_size: 0 } },
  xpmem: { mca: { btl: 'self,sm,xpmem' } },
  pvas: { mca: { btl: 'self,pvas', btl_pvas_bounce_limit: 0 } },
  'pvas on threads': { threads: true, mca: { btl: 'self,sm,pvas' } },
  'hca-loopback': { mca: { btl: 'self,sm,hca-loopback' } },
};

/** The PML suite on one transport, with thresholds so low that its direct paths do the work. */
export function pairConforms(transport, pml, buffers, settings = {}) {
  const { mca, threads } = TRANSPORTS[transport];
  const title = [pml, ...Object.values(settings), 'over', transport, 'with', buffers, 'arrays'];
  conformance('pml', title.join(' '), {
    component: pml,
    buffers,
    threads,
    mca: { ...EARLY, ...mca, pml, ...settings },
  });
}
