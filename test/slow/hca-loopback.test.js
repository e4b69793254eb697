import { conformance } from '../support/conformance.js';

conformance('btl', 'hca-loopback between thread ranks', {
  component: 'hca-loopback',
  threads: true,
  mca: { btl: 'self,sm,hca-loopback' },
});
conformance('btl', 'hca-loopback from the first byte', {
  component: 'hca-loopback',
  mca: { btl: 'self,sm,hca-loopback', btl_sm_eager_limit: 0, btl_hca_loopback_min_size: 0 },
});
