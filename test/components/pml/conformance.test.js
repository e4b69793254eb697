import { conformance } from 'tsmpi/testing';
import { pairConforms } from '../../support/pairs.js';

// test/slow/pairs.test.js has every pair, protocol and kind of array.
pairConforms('cma', 'ob1', 'ordinary');
pairConforms('xpmem', 'coop', 'mixed');
pairConforms('pvas', 'ob1', 'mixed', { pml_ob1_protocol: 'rput' });
pairConforms('pvas on threads', 'coop', 'ordinary', { pml_coop_protocol: 'synergistic' });

// test/slow/steered-protocols.test.js has every protocol of these.
pairConforms('xpmem', 'adaptive-eager', 'mixed', { pml_adaptive_eager_overlap: 0 });
pairConforms('cma', 'near-optimal', 'ordinary', { pml_near_optimal_samples: 1 });
pairConforms('sm', 'profile-guided', 'ordinary', { pml_profile_guided_protocol: 'post_copy' });

conformance('pml', 'the default with little credit', {
  mca: { pml_coop_unexpected_limit: '2k', btl_sm_ring_cells: 4 },
});
