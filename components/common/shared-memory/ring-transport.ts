import type { Services } from '../../../framework/boot/services.js';
import { type FragmentLink, MIN_FRAGMENT_LIMIT } from '../../../framework/btl/contract.js';
import {
  MAX_CELLS,
  Readers,
  ringBytes,
  type RingLimits,
  RingLink,
} from '../../../framework/btl/ring.js';
import { param, type ValuesOf } from '../../../framework/mca/params.js';
import { roundUpToPages, Segment, type SegmentHandle } from '../../../framework/memory/segment.js';
import type { Poller } from '../../../framework/progress/progress.js';

/** The parameters of `Rings`, for a transport to declare as its own. */
export const RING_PARAMS = {
  eager_limit: param.size({
    default: 16 * 1024,
    max: 2 ** 24,
    help: 'The largest message that is sent before its receive is known. Unless it is changed, pml/coop goes up to a quarter of the ring.',
  }),
  fragment_size: param.size({
    default: 32 * 1024,
    min: MIN_FRAGMENT_LIMIT,
    max: 2 ** 24,
    help: 'The pieces in which a large message is pipelined. Raised to the eager limit.',
  }),
  ring_size: param.size({
    default: 512 * 1024,
    max: 2 ** 28,
    help: "Each ring's payload area. Raised to a power of two that holds four fragments.",
  }),
  ring_cells: param.int({
    default: 1024,
    min: 1,
    max: MAX_CELLS,
    help: 'The fragments that each ring can hold. Raised to a power of two.',
  }),
  full_size_ranks: param.int({
    default: 4,
    min: 1,
    help: 'With more ranks on a node, rings halve for each doubling, down to fragments of 4k.',
  }),
};

const enum Shrunk {
  FragmentBytes = 4096,
  Cells = 32,
}

function powerOfTwoAtLeast(value: number): number {
  return 2 ** Math.ceil(Math.log2(value));
}

/** A rank has a ring for each peer, so at full size a node's rings would grow as the ranks squared. */
function limitsFor(params: ValuesOf<typeof RING_PARAMS>, ranks: number): RingLimits {
  const divisor = powerOfTwoAtLeast(Math.max(1, ranks / params.full_size_ranks));
  const shrink = (value: number, least: number): number =>
    Math.max(Math.floor(value / divisor), Math.min(value, least));
  const share = params.ring_size / divisor;
  const fragment = Math.max(params.fragment_size, params.eager_limit);
  const fragmentLimit =
    divisor === 1
      ? fragment
      : Math.min(fragment, Math.max(Math.floor(share / 4), Shrunk.FragmentBytes));
  const eagerLimit = Math.min(params.eager_limit, fragmentLimit);
  const dataBytes = powerOfTwoAtLeast(Math.max(share, 4 * fragmentLimit));
  return {
    eagerLimit,
    eagerCeiling: eagerLimit === RING_PARAMS.eager_limit.default ? dataBytes / 4 : eagerLimit,
    fragmentLimit,
    cells: powerOfTwoAtLeast(shrink(params.ring_cells, Shrunk.Cells)),
    dataBytes,
  };
}

/** Every ring that this rank reads, whichever transport made it. */
let readers: Readers | undefined;

/** A ring from each rank of the node to this one. A page costs nothing until it is touched. */
export class Rings implements Poller {
  private readonly limits: RingLimits;
  private readonly stride: number;
  private readonly segment: Segment;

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
    const { limits, stride } = this;
    const { job, progress } = this.services;
    const ringOf = (writer: number): number => job.localRanks.indexOf(writer) * stride;
    const outbound = Segment.attach(address, ringOf(job.rank), stride);
    const mapInbound = (): ArrayBuffer => this.segment.map(ringOf(peer), stride);
    readers ??= new Readers((first) => progress.add(first));
    return new RingLink(outbound, mapInbound, limits, job.doorbellOf(peer), readers);
  }

  /** The progress loop does this by itself, once a link listens. */
  poll(): boolean {
    return readers?.poll() ?? false;
  }

  close(): void {
    if (readers !== undefined) this.services.progress.remove(readers);
    this.segment.close();
  }
}
