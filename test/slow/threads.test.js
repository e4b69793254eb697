import { conformance } from 'tsmpi/testing';

// Between threads pvas reaches every array, so the other transports run only when it is left out.
for (const transport of ['cma', 'xpmem', 'hca-loopback']) {
  conformance('pml', `coop over ${transport} on threads`, {
    component: 'coop',
    threads: true,
    buffers: 'mixed',
    mca: { pml: 'coop', btl: `self,sm,${transport}`, pml_coop_split_size: 0 },
  });
}
