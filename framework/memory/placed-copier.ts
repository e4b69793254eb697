import type { Counter, Counters } from '../base/counters.js';
import type { TypedArray } from '../base/views.js';
import { copyBytes } from './copy.js';
import type { NodeMemory } from './node-memory.js';
import type { PeerMemory } from './peer-memory.js';
import type { Placement } from './placed-array.js';
import { ProcessMemory } from './process-memory.js';

/** One put or get: the first `bytes` of `local`, and as many of the peer's array from byte `at`. */
export interface Copy {
  readonly direction: 'put' | 'get';
  /** An index into the copier's ranks. */
  readonly peer: number;
  readonly placement: Placement;
  readonly at: number;
  readonly local: TypedArray;
  readonly bytes: number;
}

interface Surroundings {
  readonly job: { readonly launcherPid: number | undefined; pidOf(rank: number): number };
  readonly memory: NodeMemory;
  readonly counters: Counters;
}

/** Peers read this to find out whether they may. */
const beacon = new Uint8Array(new ArrayBuffer(128));

export function isWhollyMapped({ bytes, mappedFrom, mappedTo }: Placement): boolean {
  return mappedTo - mappedFrom === bytes;
}

/** Copies each byte once, straight between this rank's array and one that a peer has placed. */
export class PlacedCopier {
  private readonly processes: readonly ProcessMemory[];
  private readonly mappings: PeerMemory;
  private readonly bytesMapped: Counter;
  private readonly bytesByCma: Counter;

  /** `name` begins its counters. */
  constructor(
    private readonly surroundings: Surroundings,
    private readonly worldRanks: readonly number[],
    name: string,
  ) {
    const { job, memory, counters } = surroundings;
    this.processes = worldRanks.map((rank) => new ProcessMemory(job.pidOf(rank)));
    this.mappings = memory.peers(name);
    this.bytesMapped = counters.counter(`${name}_bytes_mapped`);
    this.bytesByCma = counters.counter(`${name}_bytes_cma`);
  }

  /** Returns the name of the system's error, if there was one. */
  copy(copy: Copy): string | undefined {
    const { placement, at, bytes } = copy;
    const from = Math.min(Math.max(placement.mappedFrom - at, 0), bytes);
    const to = Math.min(Math.max(placement.mappedTo - at, 0), bytes);
    // An adopted array shares only its whole pages, and its owner is not there to stage the ends.
    const error =
      this.byCma(copy, 0, from) ??
      (this.byMapping(copy, from, to) ? undefined : this.byCma(copy, from, to)) ??
      this.byCma(copy, to, bytes);
    if (error === undefined) this.surroundings.counters.bytesCopied.add(bytes);
    return error;
  }

  /** All its ranks call it. Returns the error with which CMA fails between some two of them. */
  probeCma(allgather: <Value>(value: Value) => Value[]): string | undefined {
    const { job, memory } = this.surroundings;
    if (memory.isOneAddressSpace) return undefined;
    if (job.launcherPid !== undefined) ProcessMemory.admitDescendantsOf(job.launcherPid);
    const scratch = new Uint8Array(new ArrayBuffer(beacon.length));
    const faults = allgather(ProcessMemory.locate(beacon)).map((location, peer) =>
      this.processes[peer].read(location, scratch, 0, scratch.length),
    );
    return allgather(faults.find(Boolean)).find(Boolean);
  }

  private byMapping(copy: Copy, from: number, to: number): boolean {
    if (from === to) return true;
    const { generation, address, bytes } = copy.placement;
    const view = this.mappings.tryView(this.worldRanks[copy.peer], generation, address, bytes);
    if (view === undefined) return false;
    const start = view.offset + copy.at + from;
    if (copy.direction === 'put') copyBytes(view.memory, start, copy.local, from, to - from);
    else copyBytes(copy.local, from, view.memory, start, to - from);
    this.mappings.release();
    this.bytesMapped.add(to - from);
    return true;
  }

  private byCma(copy: Copy, from: number, to: number): string | undefined {
    if (from === to) return undefined;
    const { direction, peer, placement, at, local } = copy;
    const [process, remote] = [this.processes[peer], placement.location + at];
    const error =
      direction === 'put'
        ? process.write(remote, local, from, to)
        : process.read(remote, local, from, to);
    if (error === undefined) this.bytesByCma.add(to - from);
    return error;
  }
}
