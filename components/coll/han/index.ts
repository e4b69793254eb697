import {
  type Algorithms,
  type Call,
  Coll,
  type Collectives,
  decline,
  type Decline,
  defineComponent,
  param,
} from 'tsmpi/plugin/contract';
import { reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { BlockwiseCollectives } from './blockwise.js';
import { groupByNode, Hierarchy } from './hierarchy.js';
import { ReduceScatterAllreduce } from './reduce-scatter.js';
import { SlicedCollectives } from './sliced.js';

const ONE = ['one_leader'];
const EITHER = ['one_leader', 'many_leaders'];
const ALLREDUCES = [...EITHER, 'reduce_scatter'];

export default defineComponent(Coll, {
  name: 'han',
  help: "Two levels for ranks on several nodes: only the nodes' leaders use the network.",
  priority: 32,
  params: {
    allreduce_algorithm: param.enum({
      choices: ['auto', ...ALLREDUCES],
      default: 'auto',
      help: 'The allreduce to use; auto goes by slice_size and reduce_scatter_from.',
    }),
    reduce_scatter_from: param.size({
      default: 1024 * 1024,
      help: 'From this size an allreduce begins with a reduce-scatter, if every rank can be a leader.',
    }),
    max_leaders: param.int({
      default: 8,
      min: 1,
      help: 'The most leaders that a node has. The smallest node limits them too.',
    }),
    slice_size: param.size({
      default: 64 * 1024,
      help: 'A call takes many leaders if each then has this much to carry.',
    }),
  },
  algorithms: {
    barrier: ONE,
    bcast: EITHER,
    reduce: EITHER,
    allreduce: ALLREDUCES,
    gather: ONE,
    scatter: ONE,
    allgather: ONE,
  },

  open(context) {
    const { comm, job, params } = context;
    if (comm.onOneNode) return decline('the ranks are all on one node');
    const nodes = groupByNode(comm, job);
    if (nodes.length === comm.size) return decline('each rank has a node of its own');

    const levels = new Hierarchy(nodes, context);
    const leaders = Math.min(params.max_leaders, levels.commonSeats);
    const one = new SlicedCollectives(comm, levels, 1);
    const many = new SlicedCollectives(comm, levels, leaders);
    const blockwise = new BlockwiseCollectives(comm, levels);
    const scattered = new ReduceScatterAllreduce(context, levels, one);
    const nodesAreEven = nodes.length * levels.commonSeats === comm.size;
    const allRanksLead = nodes.length * leaders === comm.size;

    const choose = ({ bytes }: Call): string =>
      leaders > 1 && bytes >= leaders * params.slice_size ? 'many_leaders' : 'one_leader';

    function chooseAllreduce(call: Call): string {
      if (params.allreduce_algorithm !== 'auto') return params.allreduce_algorithm;
      const isLarge = call.bytes >= params.reduce_scatter_from;
      return isLarge && allRanksLead ? 'reduce_scatter' : choose(call);
    }

    function check(algorithm: string, call: Call): Decline | undefined {
      if (algorithm === 'reduce_scatter' && !nodesAreEven) {
        return decline('reduce_scatter needs equally many ranks on every node');
      }
      // Each node's operands are combined first, which keeps their order only if they are neighbours.
      return levels.isInRankOrder ? undefined : reordersOperands(call);
    }

    function offer<Name extends 'bcast' | 'reduce' | 'allreduce'>(
      operation: Name,
    ): Algorithms<Collectives[Name]> {
      const [one_leader, many_leaders] = [one, many].map(
        (sliced) => sliced[operation].bind(sliced) as Collectives[Name],
      );
      return { algorithms: { one_leader, many_leaders }, choose, check };
    }

    return {
      barrier: () => one.barrier(),
      bcast: offer('bcast'),
      reduce: offer('reduce'),
      allreduce: {
        algorithms: {
          ...offer('allreduce').algorithms,
          reduce_scatter: (send, recv, op) => scattered.run(send, recv, op),
        },
        choose: chooseAllreduce,
        check,
      },
      gather: (send, recv, root) => blockwise.gather(send, recv, root),
      scatter: (send, recv, root) => blockwise.scatter(send, recv, root),
      allgather: (send, recv) => blockwise.allgather(send, recv),
    };
  },
});
