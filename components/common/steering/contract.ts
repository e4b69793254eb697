import { param } from '../../../framework/mca/params.js';
import type { PhaseGroup } from '../../../framework/pml/contract.js';
import { ENGINE_PARAMS } from '../engine/policy.js';

/** Buffers that this rank lends to one sender, which fills them without asking. */
export interface Mailboxes {
  /** The capacity of each one that is lent. */
  readonly capacities: readonly number[];
  /** Returns false if this rank has no memory for it, or is ending. */
  lend(capacity: number): boolean;
  /** Asks for those of this capacity back. */
  recall(capacity: number): void;
}

/** This rank's library buffers: a pool for each capacity, shared by all peers. */
export interface Pools {
  readonly count: number;
  has(capacity: number): boolean;
  hasRoomFor(bytes: number): boolean;
}

/** This rank and one other. */
export interface Pair {
  /** The other's world rank. */
  readonly rank: number;
  readonly isLocal: boolean;
  readonly mailboxes: Mailboxes;
  readonly pools: Pools;
  /** Gives back the mailboxes of this capacity that the other has lent, after their last message. */
  giveUpMailboxes(capacity: number): void;
  /** Sends a packet of up to 16 numbers to the other's `onPacket`, after all that was sent before. */
  tell(kind: number, values?: readonly number[]): void;
  /** As `tell`, but the packet rides on the next one to the other, whenever that is. */
  tellLater(kind: number, values: readonly number[]): void;
}

/** What a send and a receive have in common. Times are those of `microseconds`. */
interface Operation {
  readonly context: number;
  readonly tag: number;
  readonly blocking: boolean;
  readonly postedAt: number;
  /** Calls `listener` when the operation is complete, which may be now. */
  whenDone(listener: () => void): void;
}

/**
 * A message above the eager limit, at its sender. `depart` picks its way with at most one move that
 * succeeds. With none, the message is announced and the receiver reads it. A move that would let a
 * synchronous send complete before its receive fails.
 */
export interface Departure extends Operation {
  readonly pair: Pair;
  readonly bytes: number;
  readonly synchronous: boolean;
  /** Up to 12 numbers that travel with the message. Set it before the move. */
  note: readonly number[];

  /** In `willSend`: handles what has arrived, such as the news of an emptied mailbox. */
  catchUp(): void;
  /** In `willSend`: polls until the receive's RTR is here, or the time is up. */
  pollForReady(microseconds: number): void;
  /** In `willSend`: makes a copy and throws it away, to leave the cache as staging would. */
  rehearseCopy(): void;

  /** Writes the message into the receive that has sent an RTR for it. */
  tryPlace(): boolean;
  /** Writes it into a mailbox, and so completes without its receive. */
  tryPush(): boolean;
  /** Copies it, announces the copy and completes. A `lazy` receiver spends no packet on release. */
  tryStage(release: 'prompt' | 'lazy'): boolean;
  /** Announces it without its address, so that `stage` can follow. Until then, the sender writes. */
  tryWithhold(): boolean;

  /**
   * In `awaitSend`, for a withheld message: copies it, polling after each piece, and completes. If
   * the receiver asks meanwhile, what is not yet copied is written straight from the send buffer.
   * Where an adapter writes, it takes only `adapterShare` of that, and the copy goes on beside it.
   */
  stage(pieceBytes: number, adapterShare: number): void;
}

/** A receive that has room for a message above the eager limit. */
export interface Arrival extends Operation {
  /** The sender, unless it is a wildcard that has not matched. */
  readonly pair: Pair | undefined;
  /** In `didPost`: polls until the receive has matched, or the time is up. */
  pollForMatch(microseconds: number): void;
  /** In `didPost`: sends an RTR, unless the receive has matched or its message is in doubt. */
  tryOffer(): boolean;
}

/**
 * A PML that picks a protocol for each of the program's large messages. The hooks marked "inside"
 * may run in the progress loop, and must not poll or block.
 */
export interface Steering {
  willSend?(message: Departure): void;
  /** Inside. All earlier messages to the peer have left. */
  depart(message: Departure): void;
  didSend?(message: Departure): void;
  /** The program begins to wait. A blocking call does so at once. */
  awaitSend?(message: Departure): void;

  willPost?(receive: Arrival): void;
  didPost?(receive: Arrival): void;
  awaitReceive?(receive: Arrival): void;
  /** Inside. A message has been announced, and has not yet looked for its receive. */
  onAnnounced?(pair: Pair, bytes: number, note: readonly number[]): void;
  /** Inside. A message that was not eager has met its receive. */
  onMatched?(receive: Arrival, bytes: number, note: readonly number[]): void;

  /** Inside. */
  onPacket?(pair: Pair, kind: number, values: readonly number[]): void;
  phase?(phase: number, group: PhaseGroup): void;
}

/** A steered engine's parameters, for a PML to declare as its own. */
export const STEERING_PARAMS = {
  ...ENGINE_PARAMS,
  buffer_limit: param.size({
    default: 128 * 2 ** 20,
    help: "All of a rank's buffers for large messages. Beyond it, a message waits for its receive.",
  }),
  idle_time: param.int({
    default: 2000,
    min: 1,
    max: 2 ** 31 - 1,
    help: 'The milliseconds after which an unused buffer is freed.',
  }),
};
