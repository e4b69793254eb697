import { conformance } from '../../support/conformance.js';

const FROM_THE_FIRST_BYTE = { btl_hca_loopback_min_size: 0, btl_sm_eager_limit: 0 };
const EAGER_TO_OFFLOAD = { pml_champion_alpha_nanoseconds: 0, pml_champion_beta_microseconds: 0 };
const NEVER_GIVING_UP = { pml_champion_prefetch_slots: 4, pml_champion_prefetch_retry: 1 };

const VARIANTS = {
  champion: { mca: { pml: 'champion' }, buffers: 'mixed' },
  'champion that offloads and prefetches all it can': {
    mca: { pml: 'champion', ...FROM_THE_FIRST_BYTE, ...EAGER_TO_OFFLOAD, ...NEVER_GIVING_UP },
  },
  'champion without an adapter': { mca: { pml: 'champion', btl: 'self,sm' } },
  'the overlap preset': { config: 'overlap' },
  'the preset with prefetch and a polling thread': {
    config: 'overlap',
    mca: { pml_champion_progress: 'poll', ...NEVER_GIVING_UP },
  },
  'the preset with manual progress': {
    config: 'overlap',
    mca: { pml_champion_progress: 'manual', ...NEVER_GIVING_UP },
  },
  'the preset on thread ranks': { config: 'overlap', threads: true },
  'the preset with tiny rings, little credit and no lingering': {
    config: 'overlap',
    mca: {
      btl: 'self,sm,hca-loopback',
      btl_hca_loopback_min_size: 0,
      btl_sm_ring_cells: 4,
      pml_champion_unexpected_limit: '2k',
      pml_champion_linger_microseconds: 0,
    },
  },
};

for (const [title, options] of Object.entries(VARIANTS)) {
  conformance('pml', title, { component: 'champion', ...options });
}
