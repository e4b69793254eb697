import { nativeAddon } from '../../../framework/native/binding.js';

/** The provider has no room, or is still connecting: poll, and post again. */
export const AGAIN = 11;

/**
 * An endpoint of libfabric. An operation is a number that is taken from its post until its
 * completion. A post returns 0 or an error number. The caller pins every view that it gives.
 */
export interface NativeFabric {
  readonly name: Buffer;
  /** The IP address in the name, or empty if it has none that other nodes can use. */
  readonly host: string;
  /** Negative if the provider has none. */
  readonly waitFd: number;
  addPeer(name: Uint8Array): number | undefined;
  receive(operation: number, at: number, bytes: number): number;
  send(operation: number, at: number, bytes: number, peer: number, awaitsArrival: boolean): number;
  copy(
    operation: number,
    at: number,
    bytes: number,
    peer: number,
    local: ArrayBufferView,
    key: Uint32Array,
    access: number,
  ): number;
  register(view: ArrayBufferView, access: number, key: Uint32Array): number | undefined;
  /** After false the region stays open to peers until `close`. */
  deregister(region: number): boolean;
  /** Writes an operation, an error and a length for each completion, and returns how many. */
  poll(completions: Int32Array): number;
  tryWait(): boolean;
  describe(error: number): string;
  close(): void;
}

interface FabricCalls {
  /** Absent if the addon was built without libfabric's headers. Messages lie in the slab. */
  openFabric?(
    library: string,
    provider: string,
    host: string,
    domain: string,
    slabFd: number,
    slabBytes: number,
  ): NativeFabric;
}

export const addon = nativeAddon<FabricCalls>(import.meta.url);
