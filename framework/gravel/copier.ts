import type { Counter } from '../base/counters.js';
import { MpiError } from '../base/errors.js';
import { byteLengthOf, type TypedArray } from '../base/views.js';
import { copyBytes } from '../memory/copy.js';
import type { PeerMemory } from '../memory/peer-memory.js';
import { ProcessMemory } from '../memory/process-memory.js';
import type { Peers } from './peers.js';
import type { Placement } from './placement.js';

/** One put or get: all of `local`, and as many bytes of the peer's array from byte `at`. */
export interface Copy {
  readonly direction: 'put' | 'get';
  readonly peer: number;
  readonly placement: Placement;
  readonly at: number;
  readonly local: TypedArray;
}

/** Peers read this to find out whether they may. */
const beacon = new Uint8Array(new ArrayBuffer(128));

/** Stands in for RDMA: it copies each byte once, straight between the two ranks' own arrays. */
export class Copier {
  private readonly processes: readonly ProcessMemory[];
  private readonly mappings: PeerMemory;
  /** Why some rank of the node cannot use CMA. */
  private readonly cmaFault: string | undefined;
  private readonly bytesMapped: Counter;
  private readonly bytesByCma: Counter;

  /** All ranks of the node make it together. */
  constructor(private readonly peers: Peers) {
    const { job, memory, counters } = peers.runtime;
    this.processes = peers.worldRanks.map((rank) => new ProcessMemory(job.pidOf(rank)));
    this.mappings = memory.peers('gravel');
    this.bytesMapped = counters.counter('gravel_bytes_mapped');
    this.bytesByCma = counters.counter('gravel_bytes_cma');
    this.cmaFault = memory.isOneAddressSpace ? undefined : this.probeCma();
  }

  requireReachable({ bytes, mappedFrom, mappedTo }: Placement, role: string): void {
    if (this.cmaFault === undefined || mappedTo - mappedFrom === bytes) return;
    throw new MpiError('ERR_BUFFER', {
      problem: `peers can reach all of ${role} only by process_vm_readv, which fails here with ${this.cmaFault}`,
      remedy: 'Make it with alloc(), or run with --threads.',
    });
  }

  copy(copy: Copy): void {
    const { placement, at, local, peer } = copy;
    const bytes = byteLengthOf(local);
    const inLocal = (offset: number): number => Math.min(Math.max(offset - at, 0), bytes);
    const [from, to] = [inLocal(placement.mappedFrom), inLocal(placement.mappedTo)];
    this.peers.visit(peer, () => {
      // An adopted array shares only its whole pages. MPI stages the ends, and Gravel must not.
      this.byCma(copy, 0, from);
      if (!this.byMapping(copy, from, to)) this.byCma(copy, from, to);
      this.byCma(copy, to, bytes);
    });
    this.peers.runtime.counters.bytesCopied.add(bytes);
  }

  private byMapping(copy: Copy, from: number, to: number): boolean {
    if (from === to) return true;
    const { generation, address, bytes } = copy.placement;
    const owner = this.peers.worldRanks[copy.peer];
    const view = this.mappings.tryView(owner, generation, address, bytes);
    if (view === undefined) return false;
    const start = view.offset + copy.at + from;
    if (copy.direction === 'put') copyBytes(view.memory, start, copy.local, from, to - from);
    else copyBytes(copy.local, from, view.memory, start, to - from);
    this.mappings.release();
    this.bytesMapped.add(to - from);
    return true;
  }

  private byCma({ direction, peer, placement, at, local }: Copy, from: number, to: number): void {
    if (from === to) return;
    const call = direction === 'put' ? 'write' : 'read';
    const error = this.processes[peer][call](placement.location + at, local, from, to);
    if (error === undefined) return this.bytesByCma.add(to - from);
    if (error === 'ESRCH') throw this.peers.goneError(peer, 'waiting for its announced buffer');
    throw new MpiError('ERR_BUFFER', {
      problem: `process_vm_${call}v on rank ${this.peers.rankOf(peer)}'s buffer failed with ${error}`,
      remedy: 'Arrays from alloc() need no system call.',
    });
  }

  private probeCma(): string | undefined {
    const { node, runtime } = this.peers;
    const { launcherPid } = runtime.job;
    if (launcherPid !== undefined) ProcessMemory.admitDescendantsOf(launcherPid);
    const scratch = new Uint8Array(new ArrayBuffer(beacon.length));
    const faults = node.values
      .allgather(ProcessMemory.locate(beacon))
      .map((location, peer) => this.processes[peer].read(location, scratch, 0, scratch.length));
    return node.values.allgather(faults.find(Boolean)).find(Boolean);
  }
}
