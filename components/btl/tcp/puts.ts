import type {
  Access,
  CopyCallback,
  DirectLink,
  Exposure,
  RemoteKey,
  TypedArray,
} from 'tsmpi/plugin/contract';
import type { Target } from './reader.js';
import type { Put } from './writer.js';

/**
 * Moves a large message from the send buffer to the socket, and from the socket to the receive
 * buffer. A put counts as done once it is written, since the PML's word of it comes behind it.
 */
export class Puts implements DirectLink {
  readonly minBytes = 0;
  readonly targets = new Map<number, Target>();
  private nextKey = 0;

  constructor(private readonly write: (put: Put) => void) {}

  expose(buffer: TypedArray, access: Access, bytes: number): Exposure | undefined {
    if (access === 'read') return undefined;
    const key = (this.nextKey = (this.nextKey + 1) | 0);
    this.targets.set(key, { buffer, bytes });
    return { key: [key], close: () => this.targets.delete(key) };
  }

  get(_key: RemoteKey, _local: TypedArray, _from: number, _to: number, done: CopyCallback): void {
    done(false);
  }

  put([key]: RemoteKey, buffer: TypedArray, from: number, to: number, done: CopyCallback): void {
    this.write({ key, buffer, next: from, end: to, done });
  }
}
