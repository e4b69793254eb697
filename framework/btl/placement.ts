import type { TypedArray } from '../base/views.js';

/** A receive that has not matched. A source or tag of -1 matches any. */
export interface PostedReceive {
  readonly context: number;
  readonly source: number;
  readonly tag: number;
  readonly buffer: TypedArray | undefined;
  readonly capacity: number;
  /** Whether the program waits inside the library, and so cannot free the buffer. */
  readonly blocking: boolean;
  /** Call it from the progress loop once a sender has filled the buffer. */
  onPlaced(source: number, tag: number, bytes: number): void;
}

/** A receive's entry on a `ReceiveBoard`. */
export interface Listing {
  /** Returns false if a sender has taken the receive already; `onPlaced` will follow. */
  withdraw(): boolean;
}

/** Shows this rank's receives to its senders. A message belongs to the oldest that it matches. */
export interface ReceiveBoard {
  /** Shorter buffers are not offered. */
  readonly minBytes: number;
  /** The PML offers a receive only if all older ones that could take its message are listed. */
  list(receive: PostedReceive): Listing | undefined;
}

/**
 * Writes a message straight into the receive that a peer has listed. It must not overtake a message
 * that went in fragments, and so is told of those at both ends.
 */
export interface PlacementLink {
  /** The same for all links of a transport. */
  readonly board: ReceiveBoard;
  /** Returns whether the message is now in its receive buffer. Never waits. */
  place(context: number, source: number, tag: number, buffer: TypedArray, bytes: number): boolean;
  /** A message goes to the peer by the ordinary path. */
  countQueued(): void;
  /** Such a message from the peer has met its receive or joined the unexpected queue. */
  countMatched(): void;
}
