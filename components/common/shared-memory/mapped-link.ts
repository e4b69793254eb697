import type { Counter } from '../../../framework/base/counters.js';
import { byteLengthOf, type TypedArray } from '../../../framework/base/views.js';
import type {
  Access,
  CopyCallback,
  DirectLink,
  Exposure,
  RemoteKey,
} from '../../../framework/btl/contract.js';
import { copyBytes } from '../../../framework/memory/copy.js';
import type { Adopting } from '../../../framework/memory/adoption.js';
import type { Export } from '../../../framework/memory/export.js';
import type { NodeMemory } from '../../../framework/memory/node-memory.js';
import type { PeerArray, PeerMemory } from '../../../framework/memory/peer-memory.js';
import { copyInto, type Elements, type Form } from '../../../framework/memory/strided.js';

class MappedExposure implements Exposure {
  readonly key: RemoteKey;

  constructor(
    private readonly exported: Export,
    bytes: number,
  ) {
    this.key = [exported.generation, exported.address, bytes];
  }

  onWritten(from: number, to: number): void {
    this.exported.collect(from, to);
  }

  close(): void {
    this.exported.close();
  }
}

/** Makes the first `bytes` of an array reachable for peers, if it can. */
export type Exporter = (
  buffer: TypedArray,
  bytes: number,
  adopting?: Adopting,
) => Export | undefined;

/** Exports heap and adopted arrays. A transport that the user prefers does not wait for their reuse. */
export function mappedArrays(memory: NodeMemory, isPreferred = false): Exporter {
  const usual = isPreferred ? 'promptly' : undefined;
  return (buffer, bytes, adopting) => memory.exportMapped(buffer, bytes, adopting ?? usual);
}

/** Copies by loads and stores, to and from the arrays that a rank of this node exports. */
export class MappedLink implements DirectLink {
  constructor(
    private readonly peer: number,
    private readonly peers: PeerMemory,
    readonly minBytes: number,
    private readonly exportOf: Exporter,
    /** For a transport whose total of bytes has its fragments too. */
    private readonly bytesCopied?: Counter,
  ) {}

  expose(
    buffer: TypedArray,
    access: Access,
    bytes: number,
    adopting?: Adopting,
  ): Exposure | undefined {
    const exported = this.exportOf(buffer, bytes, adopting);
    if (exported === undefined) return undefined;
    if (access === 'read') exported.publish(0, bytes);
    return new MappedExposure(exported, bytes);
  }

  get(key: RemoteKey, local: TypedArray, from: number, to: number, done: CopyCallback): void {
    const remote = this.view(key, local, to);
    if (remote === undefined) return done(false);
    copyBytes(local, from, remote.memory, remote.offset + from, to - from);
    this.bytesCopied?.add(to - from);
    this.peers.release();
    done(true);
  }

  put(key: RemoteKey, local: TypedArray, from: number, to: number, done: CopyCallback): void {
    const remote = this.view(key, local, to);
    if (remote === undefined) return done(false);
    copyBytes(remote.memory, remote.offset + from, local, from, to - from);
    this.bytesCopied?.add(to - from);
    this.peers.release();
    done(true);
  }

  /** @internal */
  getStrided(key: RemoteKey, form: Form | undefined, local: Elements, bytes: number): boolean {
    const remote = this.peers.tryView(this.peer, key[0], key[1], key[2]);
    if (remote === undefined) return false;
    copyInto(local, remote.memory, remote.offset, form, bytes);
    this.bytesCopied?.add(bytes);
    this.peers.release();
    return true;
  }

  private view(key: RemoteKey, local: TypedArray, to: number): PeerArray | undefined {
    if (byteLengthOf(local) < to) return undefined;
    return this.peers.tryView(this.peer, key[0], key[1], key[2]);
  }
}
