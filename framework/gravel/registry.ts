import type { Export } from '../memory/export.js';
import type { NodeMemory } from '../memory/node-memory.js';
import { type Pin, pin } from '../memory/pin.js';
import { type MemoryLocation, ProcessMemory } from '../memory/process-memory.js';
import { bufferOf, byteLengthOf, byteOffsetOf, type TypedArray } from '../memory/views.js';
import { MpiError } from '../mpi/errors.js';
import { nativePins } from '../native/binding.js';

/** How a peer reaches an announced array: bytes `mappedFrom` to `mappedTo` by mapping, the rest by CMA. */
export interface Placement {
  readonly location: MemoryLocation;
  /** These three name the export of the whole registration, in which the array begins at `skip`. */
  readonly generation: number;
  readonly address: number;
  readonly exportBytes: number;
  readonly skip: number;
  readonly mappedFrom: number;
  readonly mappedTo: number;
}

/** The announcements in flight on each buffer, of every `Gravel` of this rank. */
const announcedBuffers = new WeakMap<ArrayBuffer, number>();

/** Memory that stays where it is, and in reach of peers, until `release`. */
export class Registration {
  announcements = 0;
  readonly buffer: ArrayBuffer;
  readonly from: number;
  readonly bytes: number;
  private readonly pin: Pin;
  private readonly exported: Export | undefined;

  constructor(array: TypedArray, memory: NodeMemory) {
    this.buffer = bufferOf(array);
    this.from = byteOffsetOf(array);
    this.bytes = byteLengthOf(array);
    this.pin = pin(array) ?? refuseUnpinned();
    // Adoption moves pages, and would lose what a peer is writing to them by CMA.
    const mayAdopt = !announcedBuffers.get(this.buffer);
    this.exported =
      memory.findMapped(array, this.bytes) ??
      memory.lend(array) ??
      (mayAdopt ? memory.adoptNow(array, this.bytes) : undefined);
  }

  covers(array: TypedArray): boolean {
    const skip = byteOffsetOf(array) - this.from;
    return skip >= 0 && skip + byteLengthOf(array) <= this.bytes;
  }

  placementOf(array: TypedArray): Placement {
    const skip = byteOffsetOf(array) - this.from;
    const inArray = (at: number): number => Math.min(Math.max(at - skip, 0), byteLengthOf(array));
    const { generation = 0, address = 0, shared = { from: 0, to: 0 } } = this.exported ?? {};
    return {
      location: ProcessMemory.locate(array),
      generation,
      address,
      exportBytes: this.bytes,
      skip,
      mappedFrom: inArray(shared.from),
      mappedTo: inArray(shared.to),
    };
  }

  countAnnouncements(change: 1 | -1): void {
    this.announcements += change;
    announcedBuffers.set(this.buffer, (announcedBuffers.get(this.buffer) ?? 0) + change);
  }

  release(): void {
    this.exported?.close();
    this.pin.release();
  }
}

function refuseUnpinned(): never {
  if (nativePins() === null) {
    throw new MpiError('ERR_CONFIG', {
      problem: 'Gravel needs the addon that pins buffers, and none fits this Node',
      remedy: "Install a C++ compiler and Node's headers; it is then built on first use.",
    });
  }
  throw new MpiError('ERR_BUFFER', {
    problem: 'a resizable buffer cannot be registered, since shrinking it would free its pages',
  });
}

/** What one `Gravel` has registered. */
export class Registry {
  private readonly byBuffer = new Map<ArrayBuffer, Registration[]>();

  constructor(private readonly memory: NodeMemory) {}

  add(array: TypedArray): void {
    const registration = new Registration(array, this.memory);
    this.byBuffer.set(registration.buffer, [...this.on(array), registration]);
  }

  remove(array: TypedArray): void {
    const all = this.on(array);
    const found = all.findLast((one) => one.covers(array) && one.bytes === byteLengthOf(array));
    if (found === undefined) {
      const remedy = 'Give deregister the same range as register.';
      throw new MpiError('ERR_BUFFER', { problem: 'this array is not registered', remedy });
    }
    if (found.announcements > 0) {
      const problem = 'this array is announced to a peer that has not finished with it';
      throw new MpiError('ERR_BUFFER', { problem, remedy: 'Wait for its request first.' });
    }
    found.release();
    if (all.length === 1) this.byBuffer.delete(found.buffer);
    else all.splice(all.indexOf(found), 1);
  }

  covering(array: TypedArray, role: string): Registration {
    const found = this.on(array).find((one) => one.covers(array));
    if (found !== undefined) return found;
    throw new MpiError('ERR_BUFFER', {
      problem: `${role} is not in registered memory`,
      remedy: 'Call gravel.register on it, or on an array that contains it.',
    });
  }

  clear(): void {
    for (const registration of [...this.byBuffer.values()].flat()) registration.release();
    this.byBuffer.clear();
  }

  private on(array: TypedArray): Registration[] {
    return this.byBuffer.get(bufferOf(array)) ?? [];
  }
}
