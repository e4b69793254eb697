import type { Counter } from '../../../framework/base/counters.js';
import { byteLengthOf, classOf, roundUp, type TypedArray } from '../../../framework/base/views.js';
import { type Decline, decline } from '../../../framework/mca/component.js';
import { copyBytes, type Memory } from '../../../framework/memory/copy.js';
import { pin } from '../../../framework/memory/pin.js';
import { PlacedArray, type Placement } from '../../../framework/memory/placed-array.js';
import { isWhollyMapped, PlacedCopier } from '../../../framework/memory/placed-copier.js';
import { Region } from '../../../framework/memory/region.js';
import { roundUpToPages } from '../../../framework/memory/segment.js';
import type { Window } from '../../../framework/native/binding.js';
import type { OscContext } from '../../../framework/osc/contract.js';

/** A region's offsets are 32-bit integers. */
const LARGEST_REGION = 2 ** 31 - 1;

/** One rank's array, as this rank reaches it. Offsets are in bytes from the array's start. */
export class OpenArray {
  /** Holds the bytes that `isDirect` accepts, as if the array began at its byte `start`. */
  readonly memory: Memory | undefined = undefined;
  readonly start: number = 0;
  /** `memory`, if it is an array of the window's type. */
  readonly elements: TypedArray | undefined = undefined;
  /** The bounds of the bytes that loads and stores reach. */
  readonly from: number = 0;
  readonly to: number = 0;
  private readonly region: Region | undefined = undefined;
  private readonly bytesCopied: Counter;

  /** @internal */
  constructor(
    { array, comm, memory, counters }: OscContext,
    private readonly rank: number,
    private readonly placement: Placement,
    private readonly copier: PlacedCopier,
  ) {
    const { generation, address, bytes, mappedFrom, mappedTo } = placement;
    const page = roundUpToPages(address + mappedFrom + 1) - roundUpToPages(1);
    const length = roundUp(address + mappedTo - page, Float64Array.BYTES_PER_ELEMENT);
    this.bytesCopied = counters.bytesCopied;
    if (rank === comm.rank) {
      this.memory = this.elements = array;
      this.to = bytes;
    } else if (generation < 0) {
      this.memory = -generation as Window;
      this.to = bytes;
    } else if (mappedFrom < mappedTo && length <= LARGEST_REGION) {
      try {
        this.region = new Region(memory.fileAt(comm.members[rank], address).map(page, length));
      } catch {
        // Out of descriptors or address space. The copier has other ways.
        return;
      }
      const type = classOf(array);
      this.memory = this.elements = new type(
        this.region.buffer,
        0,
        length / type.BYTES_PER_ELEMENT,
      );
      this.start = (address - page) | 0;
      this.from = mappedFrom;
      this.to = mappedTo;
    }
  }

  /** Whether loads and stores reach this range. */
  isDirect(at: number, bytes: number): boolean {
    return at >= this.from && at + bytes <= this.to;
  }

  /** This and `write` need a range that is direct. */
  read(at: number, target: TypedArray, bytes: number): void {
    const place = this.start + at;
    if (this.region !== undefined && (place & 7) === 0) this.region.read(place, target, 0, bytes);
    else copyBytes(target, 0, this.memory!, place, bytes);
    this.bytesCopied.value += bytes;
  }

  write(at: number, source: TypedArray, bytes: number): void {
    const place = this.start + at;
    if (this.region !== undefined && (place & 7) === 0) this.region.write(place, source, 0, bytes);
    else copyBytes(this.memory!, place, source, 0, bytes);
    this.bytesCopied.value += bytes;
  }

  /** Copies any range, partly by system calls. Its owner must be alive. Returns their error's name, if any. */
  copy(direction: 'put' | 'get', at: number, local: TypedArray, bytes: number): string | undefined {
    const { rank: peer, placement } = this;
    return this.copier.copy({ direction, peer, placement, at, local, bytes });
  }
}

/** The result of `openArrays`. */
export interface OpenArrays {
  /** By rank. */
  readonly arrays: readonly OpenArray[];
  /** Lets this rank's array go. No rank may reach into it any more. */
  release(): void;
}

/** Opens each rank's array of a window to the others, on one node. All ranks call it, and get one answer. */
export function openArrays(context: OscContext): OpenArrays | Decline {
  const { array, comm, memory, counters, allgather } = context;
  const held = pin(array, 'read');
  held?.release();
  const canStay = held !== undefined || byteLengthOf(array) === 0;
  const own = canStay ? new PlacedArray(array, 'write', memory) : undefined;
  const placements = allgather(own?.placement);
  const copier = new PlacedCopier(context, comm.members, counters.prefix);

  const refusal = (): string | undefined => {
    const loose = placements.indexOf(undefined);
    if (loose >= 0)
      return `the array of rank ${loose} cannot be pinned, as a resizable or foreign one cannot`;
    const fault = placements.every((one) => isWhollyMapped(one!))
      ? undefined
      : copier.probeCma(allgather);
    return fault && `an ordinary array needs process_vm_readv, which fails here with ${fault}`;
  };
  const reason = refusal();
  if (reason !== undefined) {
    own?.release();
    return decline(reason);
  }
  const arrays = placements.map((one, rank) => new OpenArray(context, rank, one!, copier));
  return { arrays, release: () => own!.release() };
}
