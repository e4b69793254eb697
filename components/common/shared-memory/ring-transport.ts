import type { Services } from '../../../framework/boot/services.js';
import {
  type FragmentLink,
  type FragmentReceiver,
  MIN_FRAGMENT_LIMIT,
} from '../../../framework/btl/contract.js';
import { param, type ValuesOf } from '../../../framework/mca/params.js';
import { roundUpToPages, Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
import type { Doorbell } from '../../../framework/progress/doorbell.js';
import type { Poller } from '../../../framework/progress/progress.js';
import { MAX_CELLS, ringBytes, RingReader, type RingShape, RingWriter } from './ring.js';

/** The parameters of `Rings`, for a transport to declare as its own. */
export const RING_PARAMS = {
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
  full_size_ranks: param.int({
    default: 16,
    min: 1,
    help: 'With more ranks on a node, rings halve for each doubling, down to fragments of 4k.',
  }),
};

const enum Shrunk {
  FragmentBytes = 4096,
  Cells = 32,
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

/** A rank has a ring for each peer, so at full size a node's rings would grow as the ranks squared. */
function limitsFor(params: ValuesOf<typeof RING_PARAMS>, ranks: number): Limits {
  const divisor = powerOfTwoAtLeast(Math.max(1, ranks / params.full_size_ranks));
  const shrink = (value: number, least: number): number =>
    Math.max(Math.floor(value / divisor), Math.min(value, least));
  const fragment = Math.max(params.fragment_size, params.eager_limit);
  const fragmentLimit = shrink(fragment, Shrunk.FragmentBytes);
  return {
    eagerLimit: Math.min(params.eager_limit, fragmentLimit),
    fragmentLimit,
    cells: powerOfTwoAtLeast(shrink(params.ring_cells, Shrunk.Cells)),
    dataBytes: powerOfTwoAtLeast(Math.max(params.ring_size / divisor, 4 * fragmentLimit)),
  };
}

/** A ring from each rank of the node to this one. A page costs nothing until it is touched. */
export class Rings implements Poller {
  private readonly limits: Limits;
  private readonly stride: number;
  private readonly segment: Segment;
  private readonly readers: RingReader[] = [];

  constructor(
    private readonly services: Services,
    params: ValuesOf<typeof RING_PARAMS>,
  ) {
    this.limits = limitsFor(params, services.job.localRanks.length);
    this.stride = roundUpToPages(ringBytes(this.limits));
    this.segment = Segment.create(services.job.localRanks.length * this.stride);
  }

  /** What a peer passes to `linkTo`. */
  get address(): SegmentHandle {
    return this.segment.handle;
  }

  linkTo(peer: number, address: SegmentHandle): FragmentLink {
    const { limits, stride, readers } = this;
    const { job, progress } = this.services;
    const ringOf = (writer: number): number => job.localRanks.indexOf(writer) * stride;
    const doorbell = job.doorbellOf(peer);
    const outbound = Segment.attach(address, ringOf(job.rank), stride);
    return new RingLink(outbound, limits, doorbell, (receiver) => {
      const inbound = this.segment.map(ringOf(peer), stride);
      if (readers.length === 0) progress.add(this);
      readers.push(new RingReader(inbound, limits, doorbell, receiver));
    });
  }

  poll(): boolean {
    const { readers } = this;
    let worked = false;
    for (let index = 0; index < readers.length; index++) {
      if (readers[index].poll()) worked = true;
    }
    return worked;
  }

  close(): void {
    this.services.progress.remove(this);
    this.segment.close();
  }
}
