import { conformance } from 'tsmpi/testing';

for (const protocol of ['rget', 'rput', 'pipeline']) {
  conformance('pml', `ob1 with ${protocol}`, {
    component: 'ob1',
    mca: { pml: 'ob1', btl: 'self,sm,cma', pml_ob1_protocol: protocol },
  });
}
conformance('pml', 'ob1 with little credit', {
  component: 'ob1',
  mca: { pml: 'ob1', pml_ob1_unexpected_limit: '2k', btl_sm_ring_cells: 4 },
});
