import { conformance } from '../../support/conformance.js';
import { pairConforms } from '../../support/pairs.js';
import { crossProduct, sampled } from '../../support/sample.js';

// test/slow/pairs.test.js and steered-protocols.test.js have every pair, protocol and kind of array.
const TRANSPORTS = ['cma', 'xpmem', 'pvas on threads'];
const PMLS = [
  ['ob1', { pml_ob1_protocol: 'rput' }],
  ['coop', { pml_coop_protocol: 'synergistic' }],
  ['near-optimal', { pml_near_optimal_samples: 1 }],
];
for (const [transport, [pml, settings]] of sampled(crossProduct(TRANSPORTS, PMLS))) {
  pairConforms(transport, pml, 'mixed', settings);
}

conformance('pml', 'the default with little credit', {
  mca: { pml_coop_unexpected_limit: '2k', btl_sm_ring_cells: 4 },
});
