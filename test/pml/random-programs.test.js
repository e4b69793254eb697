import { describeOnRanks } from 'tsmpi/testing';
import { randomPrograms, RANKS } from '../support/random-programs.js';

const cases = randomPrograms(150);

describeOnRanks(import.meta.url, 'random message programs', { ranks: RANKS }, cases);

const CRAMPED = {
  btl: 'self,sm',
  pml: 'ob1',
  btl_sm_ring_cells: 2,
  btl_sm_ring_size: 0,
  btl_sm_eager_limit: '1k',
  btl_sm_fragment_size: '4k',
  pml_ob1_unexpected_limit: '2k',
};
describeOnRanks(
  import.meta.url,
  'random message programs in cramped rings',
  { ranks: RANKS, mca: CRAMPED },
  cases,
);
