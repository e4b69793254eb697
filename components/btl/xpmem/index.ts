import { Btl, declineIfPortable, defineComponent, param } from 'tsmpi/plugin/contract';
import { CACHE_PARAMS, mappedArrays, MappedLink } from 'tsmpi/plugin/shared-memory';

/*
 * Hashmi, "Designing Shared Address Space MPI libraries in the Many-core Era". The owner exports an
 * array; a peer attaches it on first use, keeps the mapping in a registration cache, and copies
 * with plain loads and stores. Collectives do the same, so the parts are in framework/memory.
 */
export default defineComponent(Btl, {
  name: 'xpmem',
  help: "Copies once, through a cached mapping of the peer's heap or adopted array.",
  priority: 40,
  proof: ['bytes'],
  carriesFragments: false,
  params: {
    min_size: param.size({ default: 0, help: 'Smaller messages are left to other transports.' }),
    ...CACHE_PARAMS,
  },

  probe: () => declineIfPortable("mapping a peer's arrays"),

  open({ job, memory, counters, params }) {
    const attachments = memory.peers(counters.prefix, { ...params, attachHeap: true });
    return {
      address: null,
      connect(peer, _, isPreferred) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        const exportOf = mappedArrays(memory, isPreferred);
        return { direct: new MappedLink(peer, attachments, params.min_size, exportOf) };
      },
    };
  },
});
