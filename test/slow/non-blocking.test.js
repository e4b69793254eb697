import { OPERATIONS } from 'tsmpi/plugin';
import { conformance } from '../support/conformance.js';

const operations = OPERATIONS.filter((name) => name.startsWith('i'));
const SETTINGS = {
  basic: { coll: 'basic' },
  nbc: { coll: 'nbc,basic', coll_nbc_many_ranks: 1, coll_nbc_bcast_large: '1k' },
};

for (const [component, mca] of Object.entries(SETTINGS)) {
  const options = { component, operations, exhaustive: true, mca };
  conformance('coll', `${component}, non-blocking and exhaustively,`, options);
}
