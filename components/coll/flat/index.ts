import { Coll, decline, defineComponent, OPERATIONS, param } from 'tsmpi/plugin/contract';
import { EXCHANGE_PARAMS, exchangeCollectives } from 'tsmpi/plugin/exchange';

/** Each pair of ranks has two rings, so their memory grows as the square of the ranks. */
const MOST_RANKS_WITHOUT_CPUS = 32;

export default defineComponent(Coll, {
  name: 'flat',
  help: 'Every collective on few ranks: each hands each other its part directly, through a ring.',
  priority: 40,
  params: {
    ...EXCHANGE_PARAMS,
    max_ranks: param.int({
      default: 8,
      min: 2,
      help: `The most ranks that it takes; at least ${MOST_RANKS_WITHOUT_CPUS} if they outnumber the CPUs.`,
    }),
  },
  algorithms: Object.fromEntries(OPERATIONS.map((operation) => [operation, ['exchange']])),

  open(context) {
    const { comm, job, params } = context;
    // Without a CPU each, every further step costs a turn of the scheduler.
    const mostRanks = Math.max(params.max_ranks, job.oversubscribed ? MOST_RANKS_WITHOUT_CPUS : 0);
    if (comm.size === 1) return decline('one rank has nothing to exchange');
    if (!comm.onOneNode) return decline('the ranks are not all on one node');
    return comm.size > mostRanks ? decline('too many ranks') : exchangeCollectives(context);
  },
});
