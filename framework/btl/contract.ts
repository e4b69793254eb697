import type { TypedArray } from '../base/views.js';
import type { Services } from '../boot/services.js';
import { type Decline, defineFramework } from '../mca/component.js';
import type { Adopting } from '../memory/adoption.js';
import type { Region } from '../memory/region.js';
import type { Elements, Form } from '../memory/strided.js';
import type { Poller } from '../progress/progress.js';
import type { PlacementLink } from './placement.js';

/** Takes the fragments that one peer sends. */
export interface FragmentReceiver {
  /** The payload is `bytes` bytes at `at` in `region`, and is valid only during the call. */
  onFragment(
    kind: number,
    a: number,
    b: number,
    c: number,
    region: Region,
    at: number,
    bytes: number,
  ): void;
  /**
   * Whether the link holds the rest of a fragment that it took, and needs the progress loop to pass
   * it on. It may be called within `send`.
   */
  onBacklog?(exists: boolean): void;
  /** Nothing more will come or go. `reason` is a clause in which the peer is "it". */
  onDisconnect?(reason: string): void;
}

/** @internal */
export const enum Miss {
  /** There is something for the progress loop. */
  Other = -1,
  /** Nothing has come from any rank of the node. */
  Quiet = -3,
}

/** @internal */
export interface PullListener {
  onPulled(bytes: number): void;
}

/** @internal What a link can do in C: hand over a fragment that is awaited, and stream whole arrays. */
export interface Tap {
  /** The largest message that a PML may choose to send at once. It may exceed the link's limits. */
  readonly eagerCeiling: number;
  /** The word `b` of the fragment that was taken last. */
  readonly takenB: number;
  /**
   * Copies the peer's next fragment to `target` and returns its bytes, if it comes in time, fits, and
   * has these words; a `b` of -1 is any. Otherwise it takes nothing, and returns a `Miss`.
   */
  take(kind: number, a: number, b: number, target: TypedArray, microseconds: number): number;
  /** Takes the page faults of both directions now. */
  prefault(): void;
  /** After a `send` that found no room: whether some comes in time. It waits only once in vain. */
  awaitRoom(microseconds: number): boolean;
  /** Whether one copy might beat a stream of this array, as it can if that is unchanged or the peer near. */
  mayLose(source: TypedArray): boolean;
  /**
   * Takes in the `bytes` that the peer will `push` under the ticket that this returns. The peer must
   * push in the order of the tickets. It ends early if either array is lost or, with `mayGiveUp`,
   * if the peer has stopped; whatever comes after that is dropped.
   */
  pull(target: TypedArray, bytes: number, mayGiveUp: boolean, listener: PullListener): number;
  /** Several pushes under one ticket are one stream. */
  push(ticket: number, source: TypedArray, bytes: number): void;
  /** Returns the bytes that it had yet to send. */
  stopPush(ticket: number): number;
}

/**
 * Carries fragments to one peer, reliably and in order. A fragment is a `kind` below 256, three
 * 32-bit words that mean nothing to the transport, and a payload. They are separate arguments so
 * that sending allocates nothing.
 */
export interface FragmentLink {
  /** The largest message worth sending before its receive is known. At most `fragmentLimit`. */
  readonly eagerLimit: number;
  /** The largest payload of a fragment. At least `MIN_FRAGMENT_LIMIT`. */
  readonly fragmentLimit: number;
  /**
   * For a link between nodes: the pollers that only move its transport's fragments and copies. With
   * them, a deadlock across it is found.
   */
  readonly pollers?: readonly Poller[];
  /** @internal A link that has one never has a backlog. */
  readonly tap?: Tap;
  /** Starts delivery, which must happen only inside the progress loop. */
  listen(receiver: FragmentReceiver): void;
  /**
   * Copies the fragment and returns true, or returns false at once if there is no room. After a
   * false, the link must wake this rank when room appears.
   */
  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean;
  /** For a link that connects on first use: connects now, so that the peer's end will be noticed. */
  open?(): void;
  /** For such a link: returns whether it is open, and else connects. If that fails, it is as before. */
  tryOpen?(): boolean;
  /** For such a link: if it has not connected it never will, and it returns true. */
  closeIfUnused?(): boolean;
}

/** Every control message of a PML fits in this. */
export const MIN_FRAGMENT_LIMIT = 256;

/** Names an exposed buffer to a peer: at most eight numbers. */
export type RemoteKey = readonly number[];
export const MAX_KEY_LENGTH = 8;

/** What the peer will do with a buffer. */
export type Access = 'read' | 'write';

/** A buffer that is open to a peer, and the key by which the peer names it. */
export interface Exposure {
  readonly key: RemoteKey;
  /** Called when the peer says that it has put this range. */
  onWritten?(from: number, to: number): void;
  /** Called once the peer has finished with the buffer. */
  close?(): void;
}

/** Reports a copy, at once or later from the progress loop. After false, the PML sends fragments. */
export type CopyCallback = (succeeded: boolean) => void;

/** How a direct link's device matches the messages of the link's peer. Only its kit can read it. */
export interface MatchingPath {
  /** @internal */
  readonly device: unknown;
  /** @internal */
  readonly endpoint: unknown;
}

/** Copies straight between a local buffer and one that the peer has exposed. */
export interface DirectLink {
  /** Smaller messages are quicker in fragments. */
  readonly minBytes: number;
  /** Whether something other than the rank's own CPU makes the copy. */
  readonly offloads?: boolean;
  /** Present if that something can also match messages with receives. */
  readonly matching?: MatchingPath;
  /** Opens the first `bytes` of a buffer to the peer, if it can. The caller keeps it alive. */
  expose(
    buffer: TypedArray,
    access: Access,
    bytes: number,
    adopting?: Adopting,
  ): Exposure | undefined;
  /** Copies bytes `from` to `to` of the peer's buffer to the same range of `local`. */
  get(key: RemoteKey, local: TypedArray, from: number, to: number, done: CopyCallback): void;
  /** Copies bytes `from` to `to` of `local` to the same range of the peer's buffer. */
  put(key: RemoteKey, local: TypedArray, from: number, to: number, done: CopyCallback): void;
  /**
   * @internal Of a link that maps the peer's buffer: copies its first `bytes`, or those of a view
   * in it, straight to `local`. Returns whether it could.
   */
  getStrided?(key: RemoteKey, form: Form | undefined, local: Elements, bytes: number): boolean;
}

/** What a transport can do for one peer: any of these. */
export interface Connection {
  /** Called only for the best transport that has it, and before `direct` is read. */
  fragments?(): FragmentLink;
  readonly direct?: DirectLink;
  /** Used only if this is the best transport with `direct`. */
  readonly placement?: PlacementLink;
}

/** An open transport: its address, and how it connects to each peer. */
export interface BtlModule<Address = unknown, Endpoint = unknown> {
  /** JSON that every other rank gets, to connect to this one. */
  readonly address: Address;
  /**
   * Returns `undefined` for a peer that is not this transport's kind, and declines one that it
   * should reach but cannot. All ranks are alive until all have connected. `isPreferred` says that
   * the user has ranked it first for this peer: it should then take all it can, even where that is slow.
   */
  connect(peer: number, address: Address, isPreferred?: boolean): Connection | Decline | undefined;
  /**
   * A second address, asked for once all routes are chosen. It lets a transport that no peer needs
   * open nothing.
   */
  endpoint?(): Endpoint | undefined;
  /** Gets each rank's `endpoint`, before any fragment is sent. */
  meet?(endpoints: readonly (Endpoint | undefined)[]): void;
  /** Blocks until what was sent no longer depends on this rank. */
  close?(): void;
}

/** Byte transfer layer: transports, which move bytes and know nothing of MPI's matching. */
export const Btl = defineFramework<Services, BtlModule>('btl', { methods: ['connect'] });
