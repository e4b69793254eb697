import { type Call, Coll, type Decline, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes, operandTooWide, reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { Bcast } from './bcast.js';
import { Dissemination } from './dissemination.js';
import { ALGORITHMS, PARAMS } from './params.js';
import { ReduceBcast } from './reduce-bcast.js';
import { Scatter } from './scatter.js';
import { Sockets } from './sockets.js';

// Li, Hoefler and Snir, "NUMA-Aware Shared-Memory Collective Communication for MPI".
export default defineComponent(Coll, {
  name: 'numa',
  help: 'Collectives that cross between sockets as little as they can.',
  priority: 16,
  proof: ['strips'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, onFirstUse } = context;
    const sockets = onFirstUse(() => new Sockets(context, params));
    const bcast = onFirstUse(() => new Bcast(context, sockets.get()));
    const scatter = onFirstUse(() => new Scatter(context, sockets.get()));
    const toRoot = onFirstUse(() => new ReduceBcast(context, sockets.get(), params.radix));
    const toAll = onFirstUse(() => new ReduceBcast(context, sockets.get(), params.radix));
    const dissemination = onFirstUse(() => new Dissemination(context, sockets.get()));

    const chooseStages = (): string => sockets.get().bcastAlgorithm;

    function chooseReduction(forced: string, { bytes }: Call): string {
      if (forced !== 'auto') return forced;
      return bytes < params.tiled_from ? 'tree' : 'tiled';
    }

    function check(algorithm: string, call: Call): Decline | undefined {
      const { inRankOrder, stripBytes } = sockets.get();
      const keepsOrder = inRankOrder && algorithm !== 'dissemination';
      return operandTooWide(call, stripBytes) ?? (keepsOrder ? undefined : reordersOperands(call));
    }

    return (
      acrossNodes(comm) ?? {
        barrier: () => toAll.get().barrier(),
        bcast: {
          algorithms: {
            one_stage: (buffer, root) => bcast.get().run(buffer, root, false),
            two_stage: (buffer, root) => bcast.get().run(buffer, root, true),
          },
          choose: chooseStages,
        },
        scatter: {
          algorithms: {
            one_stage: (send, recv, root) => scatter.get().run(send, recv, root, false),
            two_stage: (send, recv, root) => scatter.get().run(send, recv, root, true),
          },
          choose: chooseStages,
        },
        reduce: {
          algorithms: {
            tree: (send, recv, op, root) => toRoot.get().tree(send, recv, op, root),
            tiled: (send, recv, op, root) => toRoot.get().tiled(send, recv, op, root),
          },
          choose: (call) => chooseReduction(params.reduce_algorithm, call),
          check,
        },
        allreduce: {
          algorithms: {
            tree: (send, recv, op) => toAll.get().tree(send, recv, op),
            dissemination: (send, recv, op) => dissemination.get().run(send, recv, op),
            tiled: (send, recv, op) => toAll.get().tiled(send, recv, op),
          },
          choose: (call) => chooseReduction(params.allreduce_algorithm, call),
          check,
        },
      }
    );
  },
});
