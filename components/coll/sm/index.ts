import { type Call, Coll, type Decline, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes, operandTooWide, reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { Banks } from './banks.js';
import { Exchanges, powerOfTwoUpTo } from './exchanges.js';
import { Fans } from './fans.js';
import { ALGORITHMS, areaBytesOf, PARAMS } from './params.js';

export default defineComponent(Coll, {
  name: 'sm',
  help: 'Trees and pairwise exchanges over banks of shared segments (Graham and Shipman).',
  priority: 15,
  proof: ['segments'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, counters, params, onFirstUse } = context;
    const shared = onFirstUse(() => {
      const banks = new Banks(context, params);
      return { fans: new Fans(banks, params), exchanges: new Exchanges(banks, counters) };
    });

    function check(algorithm: string, call: Call): Decline | undefined {
      const isTree = algorithm.startsWith('fan_in');
      const keepsOrder = !isTree && comm.size === powerOfTwoUpTo(comm.size);
      const fragment = areaBytesOf(params) / (algorithm === 'recursive_doubling' ? 2 : 1);
      return operandTooWide(call, fragment) ?? (keepsOrder ? undefined : reordersOperands(call));
    }

    function chooser(forced: string, tree: string, scatter: string): (call: Call) => string {
      if (forced !== 'auto') return () => forced;
      return (call) =>
        call.bytes >= params.reduce_large || reordersOperands(call) ? scatter : tree;
    }

    return (
      acrossNodes(comm) ?? {
        barrier: () => shared.get().fans.barrier(),
        bcast: (buffer, root) => shared.get().fans.bcast(buffer, root),
        reduce: {
          algorithms: {
            fan_in: (send, recv, op, root) => shared.get().fans.reduce(send, recv, op, root),
            reduce_scatter_gather: (send, recv, op) =>
              shared.get().exchanges.reduceScatter(send, recv, op),
          },
          choose: chooser(params.reduce_algorithm, 'fan_in', 'reduce_scatter_gather'),
          check,
        },
        allreduce: {
          algorithms: {
            fan_in_fan_out: (send, recv, op) => shared.get().fans.allreduce(send, recv, op),
            recursive_doubling: (send, recv, op) =>
              shared.get().exchanges.recursiveDoubling(send, recv, op),
            reduce_scatter_allgather: (send, recv, op) =>
              shared.get().exchanges.reduceScatter(send, recv, op),
          },
          choose: chooser(params.allreduce_algorithm, 'fan_in_fan_out', 'reduce_scatter_allgather'),
          check,
        },
      }
    );
  },
});
