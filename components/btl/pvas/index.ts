import {
  Btl,
  type BtlModule,
  declineIfPortable,
  defineComponent,
  type Job,
  param,
} from 'tsmpi/plugin/contract';
import {
  type Exporter,
  mappedArrays,
  MappedLink,
  RING_PARAMS,
  Rings,
  type SegmentHandle,
} from 'tsmpi/plugin/shared-memory';
import { Board } from './board.js';
import { type End, Outcomes, Placer } from './placer.js';
import { queueBytes, ReceiveQueue } from './queue.js';

function sharesCore(job: Job, peer: number): boolean {
  const [mine, theirs] = [job.cpusOf(job.rank), job.cpusOf(peer)];
  return mine.length === 1 && theirs.length === 1 && mine[0] === theirs[0];
}

// Shimada et al., "Accelerating MPI Eager Communication with PVAS".
export default defineComponent(Btl, {
  name: 'pvas',
  help: 'Within a node, writes an eager message straight into its posted receive; between threads, any array.',
  priority: 35,
  proof: ['direct', 'mapped_bytes'],
  params: {
    bounce_limit: param.size({
      default: 256,
      help: 'Between different cores, messages up to this size are copied twice. The paper has 256.',
    }),
    ...RING_PARAMS,
  },

  probe: () => declineIfPortable("reaching a peer's arrays"),

  open(context): BtlModule<SegmentHandle> {
    const { job, memory, progress, counters, params } = context;
    const rings = new Rings(context, params);
    const peers = memory.peers(counters.prefix);
    const outcomes = new Outcomes(counters);
    let mapped = mappedArrays(memory);
    const exportOf: Exporter = (buffer, bytes, adopting) =>
      mapped(buffer, bytes, adopting) ?? memory.lend(buffer);
    const minBytesTo = (peer: number): number =>
      peer !== job.rank && sharesCore(job, peer) ? 1 : params.bounce_limit + 1;

    const stride = queueBytes(job.localRanks.length);
    const queues = memory.common(counters.prefix, job.localRanks.length * stride);
    const endOf = (rank: number): End => {
      const index = job.localRanks.indexOf(rank);
      const queue = new ReceiveQueue(queues, index * stride, stride);
      return { rank, index, queue, doorbell: job.doorbellOf(rank) };
    };
    const self = endOf(job.rank);
    const smallest = Math.min(...job.localRanks.map(minBytesTo));
    const board = new Board(self.queue, smallest, progress, exportOf);

    return {
      address: rings.address,
      connect(peer, address, isPreferred) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        // For all peers, since they share the board.
        if (isPreferred) mapped = mappedArrays(memory, true);
        return {
          fragments: () => rings.linkTo(peer, address),
          direct: new MappedLink(peer, peers, 0, exportOf, counters.own('mapped_bytes')),
          placement: new Placer(board, self, endOf(peer), peers, minBytesTo(peer), outcomes),
        };
      },
      close() {
        board.close();
        rings.close();
      },
    };
  },
});
