import { Coll, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes, operandTooWide, reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { Bcast } from './bcast.js';
import { Dissemination } from './dissemination.js';
import { ALGORITHMS, PARAMS } from './params.js';
import { ReduceBcast } from './reduce-bcast.js';
import { Sockets } from './sockets.js';

// Li, Hoefler and Snir, "NUMA-Aware Shared-Memory Collective Communication for MPI".
export default defineComponent(Coll, {
  name: 'numa',
  help: 'Allreduce and broadcast that cross between sockets as little as they can.',
  priority: 16,
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, onFirstUse } = context;
    const sockets = onFirstUse(() => new Sockets(context, params));
    const bcast = onFirstUse(() => new Bcast(context, sockets.get()));
    const reduceBcast = onFirstUse(() => new ReduceBcast(context, sockets.get(), params.radix));
    const dissemination = onFirstUse(() => new Dissemination(context, sockets.get()));

    return (
      acrossNodes(comm) ?? {
        bcast: {
          algorithms: {
            one_stage: (buffer, root) => bcast.get().run(buffer, root, false),
            two_stage: (buffer, root) => bcast.get().run(buffer, root, true),
          },
          choose: () => sockets.get().bcastAlgorithm,
        },
        allreduce: {
          algorithms: {
            tree: (send, recv, op) => reduceBcast.get().tree(send, recv, op),
            dissemination: (send, recv, op) => dissemination.get().run(send, recv, op),
            tiled: (send, recv, op) => reduceBcast.get().tiled(send, recv, op),
          },
          choose({ bytes }) {
            if (params.allreduce_algorithm !== 'auto') return params.allreduce_algorithm;
            return bytes < params.tiled_from ? 'tree' : 'tiled';
          },
          check(algorithm, call) {
            const { inRankOrder, stripBytes } = sockets.get();
            const keepsOrder = inRankOrder && algorithm !== 'dissemination';
            return (
              operandTooWide(call, stripBytes) ?? (keepsOrder ? undefined : reordersOperands(call))
            );
          },
        },
      }
    );
  },
});
