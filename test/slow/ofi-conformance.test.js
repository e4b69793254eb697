import { conformance } from '../support/conformance.js';

for (const provider of ['tcp', 'shm']) {
  conformance('btl', `ofi on ${provider}`, {
    component: 'ofi',
    mca: { btl: 'self,ofi', btl_ofi_provider: provider },
  });
  conformance('btl', `hca-loopback on libfabric's ${provider}`, {
    component: 'hca-loopback',
    mca: {
      btl: 'self,sm,hca-loopback',
      btl_hca_loopback_device: 'ofi',
      btl_hca_loopback_provider: provider,
    },
  });
}
