import { treeOf } from 'tsmpi/plugin/algorithms';
import { Coll, defineComponent } from 'tsmpi/plugin/contract';
import { acrossNodes } from 'tsmpi/plugin/shared-collectives';
import { DataArea } from './data-area.js';
import { DisseminationBarrier } from './dissemination-barrier.js';
import { PackedBarrier } from './packed-barrier.js';
import { ALGORITHMS, PARAMS } from './params.js';
import { TournamentBarrier } from './tournament-barrier.js';
import { spanningTree, TreeBarrier } from './tree-barrier.js';

// Panigrahi et al., "Optimizing MPI Collectives on Intel MIC Through Effective Use of Cache".
export default defineComponent(Coll, {
  name: 'mic',
  help: 'Six barriers, and broadcasts through one small data area.',
  priority: 14,
  proof: ['flag_writes', 'chunks'],
  params: PARAMS,
  algorithms: ALGORITHMS,

  open(context) {
    const { comm, params, onFirstUse } = context;
    const { rank, size } = comm;
    const area = onFirstUse(() => new DataArea(context, params.data_area));

    function barrier(make: () => { run(): void }): () => void {
      const made = onFirstUse(make);
      return () => made.get().run();
    }

    return (
      acrossNodes(comm) ?? {
        barrier: {
          algorithms: {
            centralized_packed: barrier(() => new PackedBarrier(context)),
            centralized_padded: barrier(
              () => new TreeBarrier(context, treeOf('flat', rank, size, 0)),
            ),
            dissemination: barrier(() => new DisseminationBarrier(context)),
            tree: barrier(
              () => new TreeBarrier(context, treeOf('kary', rank, size, 0, params.degree)),
            ),
            tournament: barrier(() => new TournamentBarrier(context, params.degree)),
            binomial: barrier(() => new TreeBarrier(context, spanningTree(rank, size))),
          },
          choose: () => params.barrier_algorithm,
        },
        bcast: {
          algorithms: {
            centralized: (buffer, root) => area.get().centralized(buffer, root),
            double_buffered: (buffer, root) => area.get().doubleBuffered(buffer, root),
          },
          choose({ bytes }) {
            if (params.bcast_algorithm !== 'auto') return params.bcast_algorithm;
            return bytes > params.data_area ? 'double_buffered' : 'centralized';
          },
        },
      }
    );
  },
});
