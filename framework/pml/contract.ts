import type { MpiError } from '../base/errors.js';
import type { TypedArray } from '../base/views.js';
import type { Services } from '../boot/services.js';
import type { Route } from '../btl/route.js';
import { defineFramework } from '../mca/component.js';
import type { Strided } from '../memory/strided.js';
import type { Pending } from '../progress/pending.js';
import type { UnmatchedMessage } from '../progress/wait-report.js';

/** Describes a message that was received or probed. */
export interface Envelope {
  readonly source: number;
  readonly tag: number;
  readonly bytes: number;
}

/** A non-blocking send or receive. Its envelope is valid once it is done. */
export type Transfer = Pending & Envelope & { readonly buffer: TypedArray | undefined };

/** The ranks of a communicator. */
export interface Group {
  /** The world rank of each member. */
  readonly members: readonly number[];
  /** This rank's place among them. */
  readonly rank: number;
}

/**
 * Point-to-point messages within one group, apart from those of every other channel. Ranks are
 * those of the group, and all arguments have been checked. Messages from one sender match in the
 * order they were sent; a source or tag of -1 matches any.
 */
export interface Channel {
  /** Returns when the buffer may be reused and, if `synchronous`, its receive has begun. */
  send(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): void;
  isend(buffer: TypedArray, dest: number, tag: number, synchronous: boolean): Transfer;
  /** The envelope is valid until the next call. */
  recv(buffer: TypedArray, source: number, tag: number): Envelope;
  /** Without a buffer, the transfer gets a `Uint8Array` of the message's size. */
  irecv(buffer: TypedArray | undefined, source: number, tag: number): Transfer;
  sendrecv(
    sendBuffer: TypedArray,
    dest: number,
    sendTag: number,
    recvBuffer: TypedArray,
    source: number,
    recvTag: number,
  ): Envelope;
  probe(source: number, tag: number): Envelope;
  iprobe(source: number, tag: number): Envelope | undefined;
  /**
   * For a rank that is blocked until `rank` does something other than send, which `awaited` names:
   * the reason why it never will, if there is one. A rank of -1 is some other member. Members that
   * are held up by this rank's flow control are let go on.
   */
  obstacleAt(rank: number, awaited: string): MpiError | undefined;
}

/** @internal */
export interface SendMode {
  readonly synchronous: boolean;
  readonly blocking: boolean;
}

/**
 * @internal The commonest messages of a channel, with no transfer and no progress loop: small ones
 * that are received in the order in which they come. Also views, which a channel gets packed.
 */
export interface Shortcut {
  /** The tag of the message that was received last. */
  readonly tag: number;
  /** Returns whether the send is complete. If not, it has done nothing. */
  send(buffer: TypedArray, bytes: number, dest: number, tag: number): boolean;
  /** Blocks to send the parts as one message without joining them, or returns false at once. */
  sendParts(parts: readonly Uint8Array[], dest: number, tag: number): boolean;
  /** Whether a receive into so many bytes loses nothing by being posted only when the rank waits. */
  mayPostpone(bytes: number, source: number): boolean;
  /** Returns the bytes of the message, if it comes soon or in `most` microseconds, or else -1. See `Progress.spinAlone`. */
  recv(buffer: TypedArray, source: number, tag: number, ownHolds: number, most?: number): number;
  /** Posts a receive that was postponed, when its buffer had `capacity` bytes. */
  irecv(buffer: TypedArray, source: number, tag: number, capacity: number): Transfer;
  /** Readies the way to a rank for messages that are to be quick from the first. */
  prepare(peer: number): void;
  /** Whether a view is small enough to go as an eager message. */
  wantsPacked(view: Strided, dest: number): boolean;
  /** Starts to send a view from where it lies. */
  sendView(view: Strided, dest: number, tag: number, mode: SendMode): Transfer;
  /** Posts a receive that fills a view where it lies. */
  irecvView(view: Strided, source: number, tag: number): Transfer;
}

/** The ranks that go through a phase together. It is one object for each communicator. */
export interface PhaseGroup {
  /** Replaces each value by its greatest over the ranks. All must call it. */
  maximize(values: Float64Array): void;
}

/** An open PML, which makes the channels of communicators. */
export interface PmlModule {
  /**
   * All members give the same `context`, and none of them ever uses it for another channel. An even
   * one carries a communicator's point-to-point calls, and the next odd one its collectives.
   */
  channel(context: number, group: Group): Channel;
  /** @internal For a channel of its own making. */
  shortcutOf?(channel: Channel): Shortcut | undefined;
  /** The messages that wait for a receive, for reports. The caller may stop after a few. */
  unmatched?(): Iterable<UnmatchedMessage>;
  /** Blocks until what this rank sent is safe, and tells the peers that it has ended. */
  close(): void;
  /** The program begins the phase with this number or, with 0, ends the one that it is in. */
  phase?(phase: number, group: PhaseGroup): void;
  /** @internal The program has had a request's outcome, or has cancelled it. It may throw. */
  onCollected?(pending: Pending): void;
  /** @internal The program finalizes. If this throws, the rank has not. */
  beforeClose?(): void;
}

/** What a PML is given when it opens: the services, and the routes to each rank. */
export interface PmlContext extends Services {
  /** The transports to each world rank. */
  readonly routes: readonly Route[];
}

/** Point-to-point messaging layer: matching and protocols. The best that accepts is used. */
export const Pml = defineFramework<PmlContext, PmlModule>('pml', { methods: ['channel', 'close'] });

/** A PML's context, with the PML that is wrapped. */
export interface PmlWrapperContext extends PmlContext {
  /** The selected PML, inside the wrappers of lower priority. The wrapper must close it. */
  readonly beneath: PmlModule;
}

/** Stands around the selected PML while `pml_<name>_enable` is set. The highest is outermost. */
export const PmlWrapper = defineFramework<PmlWrapperContext, PmlModule>('pml', {
  wraps: true,
  methods: ['channel', 'close'],
});
