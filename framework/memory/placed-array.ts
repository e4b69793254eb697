import { byteLengthOf, type TypedArray } from '../base/views.js';
import type { Export } from './export.js';
import type { NodeMemory } from './node-memory.js';
import { hold, type Pin } from './pin.js';
import { type MemoryLocation, ProcessMemory } from './process-memory.js';

/** How a peer reaches an announced array: bytes `mappedFrom` to `mappedTo` by mapping, the rest by CMA. */
export interface Placement {
  readonly location: MemoryLocation;
  /** These three name the array's export. */
  readonly generation: number;
  readonly address: number;
  readonly bytes: number;
  readonly mappedFrom: number;
  readonly mappedTo: number;
}

/** An array that the program has handed over. Only now may its pages move: nothing else writes it. */
export class PlacedArray {
  readonly placement: Placement;
  private readonly exported: Export | undefined;
  private readonly pin: Pin | undefined;

  constructor(
    readonly array: TypedArray,
    access: 'read' | 'write',
    memory: NodeMemory,
  ) {
    const bytes = byteLengthOf(array);
    const location = ProcessMemory.locate(array);
    this.exported =
      memory.findMapped(array, bytes) ?? memory.lend(array) ?? memory.adoptNow(array, bytes);
    this.pin = hold(array, access);
    const { generation = 0, address = 0, shared = { from: 0, to: 0 } } = this.exported ?? {};
    const [mappedFrom, mappedTo] = [shared.from, shared.to].map((at) =>
      Math.min(Math.max(at, 0), bytes),
    );
    this.placement = { location, generation, address, bytes, mappedFrom, mappedTo };
  }

  release(): void {
    this.exported?.close();
    this.pin?.release();
  }
}
