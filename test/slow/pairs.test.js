import { pairConforms, TRANSPORTS } from '../support/pairs.js';

for (const transport of Object.keys(TRANSPORTS)) {
  for (const pml of ['ob1', 'coop']) {
    for (const buffers of ['ordinary', 'heap', 'mixed']) pairConforms(transport, pml, buffers);
  }
}

for (const transport of ['cma', 'xpmem', 'hca-loopback']) {
  for (const protocol of ['rput', 'pipeline']) {
    pairConforms(transport, 'ob1', 'mixed', { pml_ob1_protocol: protocol });
  }
  for (const protocol of ['hybrid', 'p2p', 'coll', 'load', 'hca', 'synergistic']) {
    pairConforms(transport, 'coop', 'mixed', { pml_coop_protocol: protocol });
  }
  const chunked = { pml_coop_protocol: 'chunked', pml_coop_chunk_size: '20k' };
  pairConforms(transport, 'coop', 'mixed', chunked);
}
