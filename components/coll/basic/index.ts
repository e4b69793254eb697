import { Coll, defineComponent, OPERATIONS } from 'tsmpi/plugin/contract';
import { linearPlans } from './linear-plans.js';
import { LinearCollectives } from './linear.js';

export default defineComponent(Coll, {
  name: 'basic',
  help: 'Every collective, by the plainest algorithm that is right.',
  priority: 10,
  algorithms: Object.fromEntries(OPERATIONS.map((operation) => [operation, ['linear']])),

  open({ comm }) {
    const nonBlocking = Object.entries(linearPlans).map(([name, plan]) => [
      `i${name}`,
      comm.scheduled<never>(plan),
    ]);
    return Object.assign(new LinearCollectives(comm), Object.fromEntries(nonBlocking) as object);
  },
});
