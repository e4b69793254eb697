import { directPlans as direct, type Schedule } from 'tsmpi/plugin/algorithms';
import { type Algorithms, Coll, defineComponent, param, type Pending } from 'tsmpi/plugin/contract';
import { binomial } from './binomial.js';
import { bruck } from './bruck.js';
import { partitioned } from './partitioned.js';
import { recursiveDoubling } from './recursive-doubling.js';
import { ring } from './ring.js';

/** Each operation's plans: that for small calls first, and that for large ones last. */
const PLANS = {
  ibarrier: { bruck: bruck.barrier },
  ibcast: { binomial: binomial.bcast, partitioned: partitioned.bcast },
  ireduce: { binomial: binomial.reduce, partitioned: partitioned.reduce },
  iallreduce: {
    recursive_doubling: recursiveDoubling.allreduce,
    partitioned: partitioned.allreduce,
  },
  ireduceScatter: { binomial: binomial.reduceScatter, partitioned: partitioned.reduceScatter },
  iscan: { recursive_doubling: recursiveDoubling.scan },
  iexscan: { recursive_doubling: recursiveDoubling.exscan },
  igather: { binomial: binomial.gather, direct: direct.gather },
  igatherv: { direct: direct.gatherv },
  iscatter: { binomial: binomial.scatter, direct: direct.scatter },
  iscatterv: { direct: direct.scatterv },
  iallgather: { bruck: bruck.allgather, ring: ring.allgather },
  iallgatherv: { ring: ring.allgatherv },
  ialltoall: { bruck: bruck.alltoall, direct: direct.alltoall },
  ialltoallv: { direct: direct.alltoallv },
};

export default defineComponent(Coll, {
  name: 'nbc',
  help: 'The non-blocking collectives, as schedules: few rounds for small calls, little data for large.',
  priority: 20,
  params: {
    many_ranks: param.int({
      default: 8,
      min: 1,
      help: 'From this many ranks, small blocks take log p rounds and a large ibcast is partitioned.',
    }),
    block_small: param.size({
      default: 256,
      help: 'The largest block that igather, iscatter, ialltoall and ireduceScatter move in log p rounds.',
    }),
    bcast_large: param.size({
      default: 512 * 1024,
      help: 'From this size, an ibcast among many ranks is partitioned.',
    }),
    reduce_large: param.size({
      default: 32 * 1024,
      help: 'From this size, ireduce and iallreduce are partitioned.',
    }),
    allgather_large: param.size({
      default: 8 * 1024,
      help: 'From this block size, iallgather takes the ring.',
    }),
  },
  algorithms: Object.fromEntries(
    Object.entries(PLANS).map(([operation, plans]) => [operation, Object.keys(plans)]),
  ),

  open({ comm, params }) {
    function offer<Args extends unknown[]>(
      plans: Record<string, (schedule: Schedule, ...args: Args) => void>,
      largeFrom: number = Infinity,
    ): Algorithms<(...args: Args) => Pending> {
      const names = Object.keys(plans);
      return {
        algorithms: Object.fromEntries(names.map((name) => [name, comm.scheduled(plans[name])])),
        choose: ({ bytes }) => names[bytes >= largeFrom ? names.length - 1 : 0],
      };
    }

    const areMany = comm.size >= params.many_ranks;
    const largeBlock = areMany ? params.block_small + 1 : 0;
    return {
      ibarrier: offer(PLANS.ibarrier),
      ibcast: offer(PLANS.ibcast, areMany ? params.bcast_large : Infinity),
      ireduce: offer(PLANS.ireduce, params.reduce_large),
      iallreduce: offer(PLANS.iallreduce, params.reduce_large),
      ireduceScatter: offer(PLANS.ireduceScatter, largeBlock),
      iscan: offer(PLANS.iscan),
      iexscan: offer(PLANS.iexscan),
      igather: offer(PLANS.igather, largeBlock),
      igatherv: offer(PLANS.igatherv),
      iscatter: offer(PLANS.iscatter, largeBlock),
      iscatterv: offer(PLANS.iscatterv),
      iallgather: offer(PLANS.iallgather, params.allgather_large),
      iallgatherv: offer(PLANS.iallgatherv),
      ialltoall: offer(PLANS.ialltoall, largeBlock),
      ialltoallv: offer(PLANS.ialltoallv),
    };
  },
});
