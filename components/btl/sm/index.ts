import {
  Btl,
  type BtlModule,
  defineComponent,
  type Doorbell,
  type FragmentLink,
  type FragmentReceiver,
  MIN_FRAGMENT_LIMIT,
  param,
  type Poller,
  roundUpToPages,
  Segment,
  type SegmentHandle,
} from 'tsmpi/plugin';
import { MAX_CELLS, ringBytes, RingReader, type RingShape, RingWriter } from './ring.js';

/** The rings through which the other ranks of the node write to this one. */
class Inbox implements Poller {
  readonly readers: RingReader[] = [];

  poll(): boolean {
    const { readers } = this;
    let worked = false;
    for (let index = 0; index < readers.length; index++) {
      if (readers[index].poll()) worked = true;
    }
    return worked;
  }
}

interface Limits extends RingShape {
  readonly eagerLimit: number;
  readonly fragmentLimit: number;
}

class RingLink extends RingWriter implements FragmentLink {
  readonly eagerLimit: number;
  readonly fragmentLimit: number;

  constructor(
    memory: ArrayBuffer,
    limits: Limits,
    peer: Doorbell,
    readonly listen: (receiver: FragmentReceiver) => void,
  ) {
    super(memory, limits, peer);
    this.eagerLimit = limits.eagerLimit;
    this.fragmentLimit = limits.fragmentLimit;
  }
}

function powerOfTwoAtLeast(value: number): number {
  return 2 ** Math.ceil(Math.log2(value));
}

export default defineComponent(Btl, {
  name: 'sm',
  help: 'Carries fragments between the ranks of a node, copied into and out of shared rings.',
  priority: 50,
  params: {
    eager_limit: param.size({
      default: 16 * 1024,
      max: 2 ** 24,
      help: 'The largest message that is sent before its receive is known.',
    }),
    fragment_size: param.size({
      default: 32 * 1024,
      min: MIN_FRAGMENT_LIMIT,
      max: 2 ** 24,
      help: 'The pieces in which a large message is pipelined. Raised to the eager limit.',
    }),
    ring_size: param.size({
      default: 128 * 1024,
      max: 2 ** 28,
      help: "Each ring's payload area. Raised to a power of two that holds four fragments.",
    }),
    ring_cells: param.int({
      default: 256,
      min: 1,
      max: MAX_CELLS,
      help: 'The fragments that each ring can hold. Raised to a power of two.',
    }),
  },

  open({ job, progress, params }): BtlModule<SegmentHandle> {
    const fragmentLimit = Math.max(params.fragment_size, params.eager_limit);
    const limits: Limits = {
      eagerLimit: params.eager_limit,
      fragmentLimit,
      cells: powerOfTwoAtLeast(params.ring_cells),
      dataBytes: powerOfTwoAtLeast(Math.max(params.ring_size, 4 * fragmentLimit)),
    };
    // Each rank owns the rings that lead to it. A page costs nothing until it is touched.
    const stride = roundUpToPages(ringBytes(limits));
    const ringOf = (writer: number): number => job.localRanks.indexOf(writer) * stride;
    const segment = Segment.create(job.localRanks.length * stride);
    const inbox = new Inbox();
    progress.add(inbox);

    return {
      address: segment.handle,
      connect(peer, address) {
        if (peer === job.rank || !job.isLocal(peer)) return undefined;
        const doorbell = job.doorbellOf(peer);
        const outbound = Segment.attach(address, ringOf(job.rank), stride);
        const listen = (receiver: FragmentReceiver): void => {
          const inbound = segment.map(ringOf(peer), stride);
          inbox.readers.push(new RingReader(inbound, limits, doorbell, receiver));
        };
        return { fragments: new RingLink(outbound, limits, doorbell, listen) };
      },
      close() {
        progress.remove(inbox);
        segment.close();
      },
    };
  },
});
