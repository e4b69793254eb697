import { Coll, defineComponent } from 'tsmpi/plugin/contract';
import {
  cannotShareArrays,
  PartitionedReductions,
  UserBuffers,
} from 'tsmpi/plugin/shared-collectives';
import { CACHE_PARAMS } from 'tsmpi/plugin/shared-memory';

/*
 * Hashmi, "Designing Shared Address Space MPI libraries in the Many-core Era". The ranks swap
 * descriptors of their arrays and attach them through a registration cache; then each reduces one
 * slice, with no staging. An array that cannot be mapped yet is stood in for by a copy.
 */
export default defineComponent(Coll, {
  name: 'xpmem',
  help: "Partitioned reductions on the ranks' own arrays, attached on demand (Hashmi).",
  priority: 26,
  proof: ['in_place_bytes'],
  params: CACHE_PARAMS,
  algorithms: { reduce: ['partitioned'], allreduce: ['partitioned'] },

  open({ comm, memory, counters, params, onFirstUse }) {
    const reductions = onFirstUse(() => {
      const buffers = new UserBuffers(comm, {
        peers: memory.peers(counters.prefix, { ...params, attachHeap: true }),
        bytesStaged: counters.own('bytes_staged'),
        bytesInPlace: counters.own('in_place_bytes'),
      });
      return new PartitionedReductions(buffers, counters.prefix);
    });

    return (
      cannotShareArrays(comm) ?? {
        reduce(send, recv, op, root) {
          if (comm.size === 1) comm.copy(recv!, send);
          else reductions.get().reduce(send, recv, op, root);
        },
        allreduce(send, recv, op) {
          if (comm.size === 1) comm.copy(recv, send);
          else reductions.get().allreduce(send, recv, op);
        },
      }
    );
  },
});
