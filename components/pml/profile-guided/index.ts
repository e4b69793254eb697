import { defineComponent, Pml } from 'tsmpi/plugin/contract';
import { createSteeredEngine } from 'tsmpi/plugin/steering';
import { PARAMS } from './params.js';
import { ProfileGuided } from './steering.js';

export default defineComponent(Pml, {
  name: 'profile-guided',
  help: 'Profiles each phase that comm.phase(n) marks, and picks the protocol that a model favours.',
  priority: 10,
  proof: ['chosen_sends'],
  params: PARAMS,

  open(context) {
    const steering = new ProfileGuided(context.counters, context.params);
    return createSteeredEngine('profile-guided', context, steering);
  },
});
