import { expect } from 'chai';
import { counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting } from '../support/ranks.js';

const BYTES = 1 << 18;

// The modelled copies take hours, so the choice rests on the pattern and not on this machine.
const mca = {
  pml: 'profile-guided',
  btl: 'self,sm,cma',
  pml_profile_guided_warmup: 1,
  pml_profile_guided_cache_correction: true,
  pml_profile_guided_copy_bandwidth: 4e-5,
  pml_profile_guided_remote_bandwidth: 1e-5,
  pml_profile_guided_idle_time: 600_000,
};

describeOnRanks(
  import.meta.url,
  'profile-guided with cache correction',
  { ranks: 3, mca },
  {
    'makes dummy copies after the warm-up, and chooses two iterations later'(world) {
      const buffer = new Uint8Array(BYTES);
      const iterations = [1, 2, 3, 4].map(() =>
        counting(() => {
          world.phase(1);
          for (const peer of [1, 2, 1, 2]) {
            if (world.rank === 0) world.send(buffer, peer, 0);
            else if (world.rank === peer) world.recv(buffer, 0, 0);
          }
          world.phase(0);
        }),
      );
      expect(counters().pml_profile_guided_phase_1_pre_copy).to.equal(1);
      if (world.rank > 0) return;
      const column = (name) => iterations.map((moved) => moved[`pml_profile_guided_${name}`]);
      expect(column('pool_bytes').slice(0, 3)).to.deep.equal([0, BYTES, 0]);
      expect(column('staged')).to.deep.equal([0, 0, 0, 4]);
    },
  },
);
