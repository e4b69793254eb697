import { CacheLineModel } from 'tsmpi/plugin/cache-line-model';
import { type Call, Coll, decline, type Decline, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes, reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { Dissemination } from './barrier.js';
import { OneLineBcast } from './bcast.js';
import { ALGORITHMS, PARAMS } from './params.js';
import { OneLineReduce } from './reduce.js';

function tooLong({ bytes }: Call, limit: number): Decline | undefined {
  return bytes > limit ? decline(`it sends one line, of at most ${limit} bytes`) : undefined;
}

// Ramos and Hoefler, "Cache Line Aware Algorithm Design for Cache-Coherent Architectures".
export default defineComponent(Coll, {
  name: 'cla',
  help: 'Barrier and one-line broadcast and reduce, shaped by the cache-line cost model.',
  priority: 20,
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, topology, onFirstUse } = context;

    function model(): CacheLineModel {
      const { local_ns: local, remote_ns: remote, memory_ns: memory } = params;
      const lines = { local, remote, memory, otherSocket: params.other_socket_ns };
      const perSocket = topology.groupBySocket(comm.members).map((ranks) => ranks.length);
      return new CacheLineModel(lines, perSocket);
    }

    function barrierBy(search: () => readonly number[]): Dissemination {
      const forced = Math.min(params.barrier_ways, comm.size - 1);
      return new Dissemination(context, forced > 0 ? model().uniformBarrier(forced) : search());
    }

    const uniform = onFirstUse(() => barrierBy(() => model().uniformBarrier()));
    const multi = onFirstUse(() => barrierBy(() => model().mixedBarrier()));
    const bcast = onFirstUse(() => new OneLineBcast(context, model().bcastTree()));
    const reduce = onFirstUse(() => new OneLineReduce(context, model().reduceTree()));

    return (
      acrossNodes(comm) ?? {
        barrier: {
          algorithms: {
            dissemination: () => uniform.get().run(),
            multi_dissemination: () => multi.get().run(),
          },
          choose: () => params.barrier_algorithm,
        },
        bcast: {
          algorithms: { one_line: (buffer, root) => bcast.get().run(buffer, root) },
          choose: () => 'one_line',
          check: (_, call) => tooLong(call, params.bcast_max),
        },
        reduce: {
          algorithms: {
            one_line: (send, recv, op, root) => reduce.get().run(send, recv, op, root),
          },
          choose: () => 'one_line',
          check: (_, call) => tooLong(call, params.reduce_max) ?? reordersOperands(call),
        },
      }
    );
  },
});
