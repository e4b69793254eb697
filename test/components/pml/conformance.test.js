import { conformance } from 'tsmpi/testing';
import { pairConforms } from '../../support/pairs.js';

// test/slow/pairs.test.js has every pair, protocol and kind of array.
pairConforms('cma', 'ob1', 'ordinary');
pairConforms('xpmem', 'coop', 'mixed');
pairConforms('pvas', 'ob1', 'mixed', { pml_ob1_protocol: 'rput' });
pairConforms('pvas on threads', 'coop', 'ordinary', { pml_coop_protocol: 'synergistic' });

conformance('pml', 'the default with little credit', {
  mca: { pml_coop_unexpected_limit: '2k', btl_sm_ring_cells: 4 },
});
