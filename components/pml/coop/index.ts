import { defineComponent, Pml } from 'tsmpi/plugin/contract';
import { createEngine } from 'tsmpi/plugin/engine';
import { Moves } from './moves.js';
import { PARAMS } from './params.js';
import { CooperativeRules } from './rules.js';

export default defineComponent(Pml, {
  name: 'coop',
  help: 'Eager for small messages; sender, receiver and adapter share the copy of a large one.',
  priority: 30,
  params: PARAMS,

  open(context) {
    const { job, params } = context;
    const rules = new CooperativeRules(job, new Moves(context, params), params);
    return createEngine('coop', context, rules);
  },
});
