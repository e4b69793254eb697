import {
  type Algorithms,
  type Call,
  Coll,
  type Collectives,
  type Decline,
  defineComponent,
} from 'tsmpi/plugin/contract';
import { acrossNodes, operandTooWide, reordersOperands } from 'tsmpi/plugin/shared-collectives';
import { ReleaseGather } from './collectives.js';
import { ALGORITHMS, PARAMS, REDUCE_TREES, specOf } from './params.js';
import { keepsRankOrder } from './trees.js';

export default defineComponent(Coll, {
  name: 'release-gather',
  help: 'Pipelined shared buffers, driven by flags that go down and up a tree (Jain et al.).',
  priority: 25,
  proof: ['steps'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, onFirstUse } = context;
    const shared = onFirstUse(() => new ReleaseGather(context, params));

    function choose({ bytes }: Call): string {
      if (bytes >= params.large_from) return 'large_tree';
      return bytes >= params.medium_from ? 'medium_tree' : 'small_tree';
    }

    function check(algorithm: string, call: Call): Decline | undefined {
      const spec = specOf(params, REDUCE_TREES[ALGORITHMS.reduce.indexOf(algorithm)]);
      const disorder = reordersOperands(call);
      if (disorder !== undefined && !keepsRankOrder(context, spec)) return disorder;
      return operandTooWide(call, params.cell_size);
    }

    function onEachTree<Run>(runOn: (tree: number) => Run): Algorithms<Run> {
      const algorithms = ALGORITHMS.reduce.map((name, tree) => [name, runOn(tree)] as const);
      return { algorithms: Object.fromEntries(algorithms), choose, check };
    }

    return (
      acrossNodes(comm) ?? {
        barrier: () => shared.get().barrier(),
        bcast: (buffer, root) => shared.get().bcast(buffer, root),
        reduce: onEachTree<Collectives['reduce']>(
          (tree) => (send, recv, op, root) => shared.get().reduce(tree, send, recv, op, root),
        ),
        allreduce: onEachTree<Collectives['allreduce']>(
          (tree) => (send, recv, op) => shared.get().allreduce(tree, send, recv, op),
        ),
      }
    );
  },
});
