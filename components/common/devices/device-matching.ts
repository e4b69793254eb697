import type { TypedArray } from '../../../framework/base/views.js';
import type { RemoteKey } from '../../../framework/btl/contract.js';
import type { WorkFailure } from './work-failure.js';

/** What a `TagMatcher` is opened with. */
export interface MatcherSettings {
  /** What drives a device in software: library calls, or a thread that polls or that sleeps. */
  readonly progress: 'manual' | 'poll' | 'sleep';
  /** How long a thread that sleeps goes on polling after its last work. */
  readonly lingerMicroseconds: number;
  /** The pool into which unexpected messages are prefetched. */
  readonly poolSlots: number;
  readonly slotBytes: number;
}

/** A message whose buffer is registered with the sender's device. */
export interface ReadyToSend {
  /** Its place among all messages from its sender to its receiver, from 1. */
  readonly ordinal: number;
  /** Comes back to the sender when the payload has been read. */
  readonly sendId: number;
  readonly bytes: number;
  readonly key: RemoteKey;
}

/** A ready-to-send with its match key. No two messages of a pair have the same key. */
export interface Offer extends ReadyToSend {
  readonly context: number;
  readonly tag: number;
  /** Its number among the pair's messages in this context, for a receive of any tag. */
  readonly contextSequence: number;
  /** Its number among those in this context with this tag. */
  readonly tagSequence: number;
  readonly mayPrefetch: boolean;
}

/** The one message of a peer that a receive may take. */
export interface Awaited {
  readonly station: number;
  readonly sequence: number;
}

/** A message that the device keeps until it is released, or reported as delivered. */
export interface Sighting {
  readonly message: number;
  /** The offloaded receive that it has matched. That number is free from now on. */
  readonly receive: number | undefined;
}

export interface Delivery {
  readonly message: number;
  readonly status: 'ok' | WorkFailure;
  /** If not, the sender still waits. */
  readonly senderKnows: boolean;
  /** When the payload was complete in the pool, if it came through there. */
  readonly prefetchedAt: number | undefined;
}

export interface MatcherListener {
  /** The peer's device has read all that it wants of this send. */
  onSent(station: number, sendId: number): void;
  /** Only for a message that has been seen. */
  onDelivered(delivery: Delivery): void;
}

/**
 * Matches offers with offloaded receives, reads the payload and tells the sender, all without either
 * rank. It only runs ahead of the receiving rank, which gets every ready-to-send by its fragment
 * transport too and then calls `see`. So the device may drop an offer for which it has no room.
 */
export interface TagMatcher<Endpoint = unknown> {
  /** Returns the peer's station: the number by which the other methods name it. */
  connect(endpoint: Endpoint): number;
  offer(station: number, offer: Offer): void;
  /**
   * Returns the receive's number, or `undefined` if the buffer cannot be pinned or there are too
   * many. It takes the first of `awaited` to come. A tag of -1 is any.
   */
  offload(
    buffer: TypedArray,
    context: number,
    tag: number,
    awaited: readonly Awaited[],
  ): number | undefined;
  /** Returns false if a message has matched the receive. */
  withdraw(receive: number): boolean;
  /** The message matches nothing from now on. Returns `undefined` if the device has no room. */
  see(station: number, announced: ReadyToSend): Sighting | undefined;
  /** For a seen message that has no receive. */
  allowPrefetch(message: number): void;
  /** Gives a seen message back to the rank. Returns false if its prefetch has begun. */
  release(message: number): boolean;
  /**
   * Moves as much of a seen message as fits. `atOnce` lends the rank's own CPU for that. Returns
   * false if the buffer cannot be pinned.
   */
  deliver(message: number, buffer: TypedArray, atOnce: boolean): boolean;
  setPrefetching(wanted: boolean): void;
  /** Lends the rank's own CPU for one copy, and returns whether there was one to make. */
  step(): boolean;
  /** Reports completions, and returns whether anything happened. Each one wakes the rank. */
  poll(listener: MatcherListener): boolean;
  /** Whether a copy runs or is about to. */
  isBusy(): boolean;
  /** The clock of `prefetchedAt`, in microseconds. */
  now(): number;
  close(): void;
}

/** A capability that a `Device` may have. It costs nothing until a PML opens it, at most once. */
export interface TagMatching<Endpoint = unknown> {
  open(settings: MatcherSettings): TagMatcher<Endpoint>;
}
