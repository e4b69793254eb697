import { defineComponent, Pml } from 'tsmpi/plugin/contract';
import { createSteeredEngine } from 'tsmpi/plugin/steering';
import { PARAMS } from './params.js';
import { NearOptimal } from './steering.js';

export default defineComponent(Pml, {
  name: 'near-optimal',
  help: 'Picks one of six rendezvous protocols by when sender and receiver start and wait.',
  priority: 11,
  proof: ['chose_*'],
  params: PARAMS,

  open(context) {
    const steering = new NearOptimal(context.counters, context.params);
    return createSteeredEngine('near-optimal', context, steering);
  },
});
