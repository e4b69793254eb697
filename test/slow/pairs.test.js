import { pairConforms, TRANSPORTS } from '../support/pairs.js';
import { crossProduct, sampled } from '../support/sample.js';

const PAIRS = crossProduct(Object.keys(TRANSPORTS), ['ob1', 'coop'], ['ordinary', 'heap', 'mixed']);
for (const pair of sampled(PAIRS)) pairConforms(...pair);

const PROTOCOLS = [
  ...['rput', 'pipeline'].map((name) => ['ob1', { pml_ob1_protocol: name }]),
  ...['hybrid', 'p2p', 'coll', 'load', 'hca', 'synergistic'].map((name) => [
    'coop',
    { pml_coop_protocol: name },
  ]),
  ['coop', { pml_coop_protocol: 'chunked', pml_coop_chunk_size: '20k' }],
];
const FORCED = crossProduct(['cma', 'xpmem', 'hca-loopback'], PROTOCOLS);
for (const [transport, [pml, settings]] of sampled(FORCED)) {
  pairConforms(transport, pml, 'mixed', settings);
}
