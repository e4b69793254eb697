import type { MatcherSettings } from '../devices/device-matching.js';
import type { RendezvousPolicy } from '../engine/policy.js';

/** The large non-blocking receives that were unmatched when one was posted, with that one. */
export interface Backlog {
  readonly receives: number;
  readonly bytes: number;
}

/**
 * When to use a device that matches tags. `move` gets the messages that the device does not move.
 * A peer is a world rank, or -1 for the receives that take any source.
 */
export interface OffloadPolicy extends RendezvousPolicy {
  readonly device: MatcherSettings;
  /** Whether a receive may be offloaded behind one of the same source and tag that is not. */
  readonly passesSoftwareReceives: boolean;
  /** Read after each large message. */
  readonly wantsPrefetch: boolean;
  /** Asked for each large non-blocking receive. */
  wantsOffload(peer: number): boolean;
  /** How long after such a receive the rank saw its message, and so could itself have read it. */
  onDelay(peer: number, microseconds: number, backlog: Backlog): void;
  /** An offloaded receive has been matched by the device, or has been taken back from it. */
  onOffloadEnded(matched: boolean): void;
  /** The rank has seen a message that is large enough for the device. */
  onLargeMessage(): void;
  /** A prefetch is useful if it ended before its receive was posted. */
  onPrefetched(useful: boolean): void;
}
