import type { TypedArray } from '../../../framework/base/views.js';
import type { Access, RemoteKey } from '../../../framework/btl/contract.js';
import type { Decline } from '../../../framework/mca/component.js';
import type { TagMatching } from './device-matching.js';
import type { WorkFailure } from './work-failure.js';

/** A buffer that peers' adapters may reach. Its memory stays allocated until `deregister`. */
export interface RegisteredRegion {
  readonly key: RemoteKey;
  /** Call it once, when no peer is using the key. The key is refused from then on. */
  deregister(): void;
}

/** A copy between bytes `from` to `to` of a peer's region and the same range of `local`. */
export interface WorkRequest<Endpoint> {
  readonly opcode: Access;
  readonly endpoint: Endpoint;
  readonly key: RemoteKey;
  readonly local: TypedArray;
  readonly from: number;
  readonly to: number;
}

/** A device's report that a work request has ended. */
export interface Completion<Endpoint> {
  /** The very object that was posted. */
  readonly work: WorkRequest<Endpoint>;
  readonly status: 'ok' | WorkFailure;
}

/**
 * A network adapter, as far as a transport needs one: registered regions, a work queue and a
 * completion queue. It carries out work by itself, in any order, and wakes the rank as each ends.
 */
export interface Device<Address, Endpoint> {
  /** JSON that a peer's device needs to connect to this one. */
  readonly address: Address;
  /** The most work that may have been posted and not yet polled. */
  readonly depth: number;
  /** @internal Present if the device can match messages with receives by itself. */
  readonly tagMatching?: TagMatching<Endpoint>;
  connect(address: Address): Endpoint | Decline;
  /** Returns `undefined` if the buffer cannot be pinned, or there are too many regions. */
  register(buffer: TypedArray, access: readonly Access[]): RegisteredRegion | undefined;
  /** Keeps `local` allocated until the completion is polled. Work refused here has no completion. */
  post(work: WorkRequest<Endpoint>): WorkFailure | undefined;
  /** Takes one entry from the completion queue. */
  poll(): Completion<Endpoint> | undefined;
  /** Abandons unfinished work and deregisters every region. */
  close(): void;
}
