import {
  type Algorithms,
  type Call,
  Coll,
  type Collectives,
  type Decline,
  defineComponent,
} from 'tsmpi/plugin/contract';
import { acrossNodes, operandTooWide, reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { ALGORITHMS, PARAMS, type ReductionName, REDUCTIONS, sliceBytesOf } from './params.js';
import { allgather, bcast } from './pipelines.js';
import { largestSlice, Reducer } from './reducer.js';
import { Rounds } from './rounds.js';

export default defineComponent(Coll, {
  name: 'yhccl',
  help: 'Movement-avoiding reductions and adaptive streaming stores (Peng et al.).',
  priority: 22,
  proof: ['barriers', 'neighbour_waits'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, topology, onFirstUse } = context;
    const sockets = onFirstUse(() => topology.groupBySocket(comm.members));
    const rounds = onFirstUse(() => new Rounds(context, params, sockets.get().length));
    const reducer = onFirstUse(() => new Reducer(rounds.get(), sockets.get(), params.dpml_block));

    function check(algorithm: string, call: Call): Decline | undefined {
      const socketsAreInOrder = sockets
        .get()
        .flat()
        .every((rank, index) => rank === index);
      const disorder =
        algorithm === 'dpml' && socketsAreInOrder ? undefined : reordersOperands(call);
      return (
        disorder ?? operandTooWide(call, largestSlice(algorithm, sliceBytesOf(params), comm.size))
      );
    }

    /** A rank's input is `blocks` times the size of the call. */
    function offer<Run>(
      forced: string,
      blocks: number,
      runOf: (algorithm: ReductionName) => Run,
    ): Algorithms<Run> {
      function choose(call: Call): string {
        if (forced !== 'auto') return forced;
        const isSmall = call.bytes * blocks <= params.dpml_limit;
        if (reordersOperands(call) || (isSmall && !check('dpml', call))) return 'dpml';
        return sockets.get().length > 1 ? 'socket_ma' : 'ma';
      }
      const algorithms = Object.fromEntries(REDUCTIONS.map((name) => [name, runOf(name)]));
      return { algorithms, choose, check };
    }

    return (
      acrossNodes(comm) ?? {
        bcast: (buffer, root) => bcast(rounds.get(), buffer, root),
        allgather: (send, recv) => allgather(rounds.get(), send, recv),
        reduce: offer<Collectives['reduce']>(
          params.reduce_algorithm,
          1,
          (name) => (send, recv, op) => reducer.get().reduce(name, send, recv, op, 1),
        ),
        allreduce: offer<Collectives['allreduce']>(
          params.allreduce_algorithm,
          1,
          (name) => (send, recv, op) => reducer.get().reduce(name, send, recv, op, comm.size),
        ),
        reduceScatter: offer<Collectives['reduceScatter']>(
          params.reduce_scatter_algorithm,
          comm.size,
          (name) => (send, recv, op) => reducer.get().reduceScatter(name, send, recv, op),
        ),
      }
    );
  },
});
