import { type Tree, TREE_SHAPES, treeOf, type TreeShape } from 'tsmpi/plugin/algorithms';
import { Coll, type Collectives, declineIfPortable, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes } from 'tsmpi/plugin/shared-collectives';
import { PARAMS } from './params.js';
import { Queues } from './queues.js';
import { sizeQueue } from './sizing.js';

// Kurnosov and Tokmasheva, "Shared Memory Based MPI Broadcast Algorithms for NUMA Systems".
export default defineComponent(Coll, {
  name: 'shmbcast',
  help: "Broadcast through a queue on the root's NUMA node, announced along a tree.",
  priority: 18,
  proof: ['notifications'],
  params: PARAMS,
  algorithms: { bcast: TREE_SHAPES },

  open(context) {
    const refusal = declineIfPortable('placing pages on NUMA nodes');
    if (refusal) return refusal;
    const { comm, params, onFirstUse } = context;
    const queues = onFirstUse(() => new Queues(context, sizeQueue(params)));

    function along(shape: TreeShape): Collectives['bcast'] {
      const trees: Tree[] = [];
      return (buffer, root) => {
        trees[root] ??= treeOf(shape, comm.rank, comm.size, root, params.radix);
        queues.get().bcast(buffer, root, trees[root]);
      };
    }

    return (
      acrossNodes(comm) ?? {
        bcast: {
          algorithms: Object.fromEntries(TREE_SHAPES.map((shape) => [shape, along(shape)])),
          choose: () => params.tree,
        },
      }
    );
  },
});
