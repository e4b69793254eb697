import { defineComponent, Osc, param } from 'tsmpi/plugin/contract';
import { Origin } from './origin.js';
import { Target } from './target.js';

export default defineComponent(Osc, {
  name: 'messages',
  help: 'Windows on any ranks: each call is a message, which the target serves while it is in the library.',
  priority: 10,
  proof: ['requests_served'],
  params: {
    unsent_limit: param.size({
      default: 16 * 2 ** 20,
      help: 'How many bytes of puts and accumulates may wait to be sent before the next one blocks.',
    }),
  },

  open: (context) => new Origin(context, new Target(context), context.params.unsent_limit),
});
