import { describeOnRanks } from 'tsmpi/testing';
import { randomPrograms, RANKS } from '../../support/random-programs.js';

// The adapter races the engine for most messages, and eager ones come between.
const SMALL_THRESHOLDS = { btl_hca_loopback_min_size: 0, btl_sm_eager_limit: 64, btl: '^pvas' };

for (const slots of [0, 4]) {
  const mca = {
    ...SMALL_THRESHOLDS,
    pml_champion_prefetch_slots: slots,
    pml_champion_prefetch_retry: 1,
  };
  describeOnRanks(
    import.meta.url,
    `random message programs under the overlap preset with ${slots} prefetch slots`,
    { ranks: RANKS, config: 'overlap', mca },
    randomPrograms(200),
  );
}
