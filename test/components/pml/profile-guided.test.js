import { expect } from 'chai';
import { counters } from 'tsmpi';
import { describeOnRanks } from 'tsmpi/testing';
import { counting, expectError, holds, signals } from '../../support/ranks.js';

const BYTES = 1 << 18;
const buffer = new Uint8Array(BYTES);
const TWICE_EACH = [1, 2, 1, 2];

// The modelled copies take hours, so the choice rests on the pattern and not on this machine.
const mca = {
  pml: 'profile-guided',
  btl: 'self,sm,cma',
  pml_profile_guided_copy_bandwidth: 4e-5,
  pml_profile_guided_remote_bandwidth: 1e-5,
  pml_profile_guided_area_size: 2 * BYTES,
};

function fanOut(world) {
  for (const peer of TWICE_EACH) {
    if (world.rank === 0) world.send(buffer, peer, 0);
    else if (world.rank === peer) world.recv(buffer, 0, 0);
  }
}

function fanIn(world) {
  for (const peer of TWICE_EACH) {
    if (world.rank === 0) world.recv(buffer, peer, 0);
    else if (world.rank === peer) world.send(buffer, 0, 0);
  }
}

function iterate(world) {
  world.phase(1);
  fanOut(world);
  world.phase(2);
  fanIn(world);
  world.phase(0);
}

const choices = () => Object.entries(counters()).filter(([name]) => name.includes('_phase_'));

/** The counters of a receiver that comes only after the send from rank 1 has returned. */
function lateReceive(world, phase) {
  const { raise, awaitFlag } = signals(world);
  world.phase(phase);
  const moved = counting(() => {
    if (world.rank === 1) {
      world.send(buffer.fill(phase), 0, 0);
      buffer.fill(0);
      raise(0);
    } else if (world.rank === 0) {
      awaitFlag(0);
      world.recv(buffer, 1, 0);
      expect(holds(buffer, () => phase)).to.equal(true);
    }
  });
  world.phase(0);
  // Or a quick rank's report would count as bytes that the receiver copied.
  world.barrier();
  return world.values.allgather(moved)[0];
}

describeOnRanks(
  import.meta.url,
  'profile-guided',
  { ranks: 3, mca },
  {
    'profiles two iterations, and then gives each phase its own protocol on all ranks'(world) {
      const profiled = counting(() => [1, 2].forEach(() => iterate(world)));
      expect(profiled).to.include({ pml_profile_guided_staged: 0, pml_profile_guided_pushed: 0 });
      expect(profiled.pml_profile_guided_chosen_sends).to.equal(0);
      expect(choices()).to.deep.equal([]);
      [3, 4, 5].forEach(() => iterate(world));
      expect(choices()).to.deep.equal([
        ['pml_profile_guided_phase_1_pre_copy', 3],
        ['pml_profile_guided_phase_2_post_copy', 3],
      ]);

      expect(lateReceive(world, 1)).to.include({ bytes_copied: BYTES, btl_cma_bytes: BYTES });
      expect(lateReceive(world, 2)).to.include({ bytes_copied: BYTES, btl_cma_bytes: 0 });
    },

    'counts the messages that went by the chosen protocol, and no others'(world) {
      [1, 2, 3].forEach(() => iterate(world));
      const moved = counting(() => iterate(world));
      const { staged, pushed, chosen_sends } = Object.fromEntries(
        Object.entries(moved).map(([name, n]) => [name.replace('pml_profile_guided_', ''), n]),
      );
      expect(chosen_sends).to.equal(staged + pushed);
      if (world.rank === 0) expect(chosen_sends).to.equal(TWICE_EACH.length);

      // A synchronous send may not complete by a copy.
      const unsteered = counting(() => {
        world.phase(1);
        if (world.rank === 0) world.ssend(buffer, 1, 0);
        if (world.rank === 1) world.recv(buffer, 0, 0);
        world.phase(0);
        fanOut(world);
      });
      expect(unsteered.pml_profile_guided_chosen_sends).to.equal(0);
    },

    'uses the stock protocol outside a phase'(world) {
      const moved = counting(() => (fanOut(world), fanIn(world)));
      expect(moved).to.include({ pml_profile_guided_staged: 0, pml_profile_guided_pushed: 0 });
      expect(moved.pml_profile_guided_rts).to.be.above(0);
    },

    'refuses a phase that is not a whole number'(world) {
      for (const n of [-1, 0.5, '1', undefined])
        expectError('ERR_ARG', () => world.phase(n), 'phase');
    },
  },
);
