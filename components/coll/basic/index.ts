import { Coll, defineComponent, OPERATIONS } from 'tsmpi/plugin';
import { LinearCollectives } from './linear.js';

export default defineComponent(Coll, {
  name: 'basic',
  help: 'Every collective, by the plainest algorithm that is right.',
  priority: 10,
  algorithms: Object.fromEntries(OPERATIONS.map((operation) => [operation, ['linear']])),
  open: ({ comm }) => new LinearCollectives(comm),
});
