import { param } from '../../../framework/mca/params.js';

/** One side's part in moving a large message. */
export interface Share {
  /** The world rank of the other side. */
  readonly peer: number;
  /** Runs `step`, which may copy more, after the progress loop has had a turn. */
  defer(step: () => void): void;
  /** Calls `listener` once this side's copies and steps have all ended. */
  whenCopied(listener: () => void): void;
}

/**
 * A large message that has met its receive. A protocol covers bytes 0 to `bytes` exactly once with
 * the moves below, in any order and any mix. A direct copy that fails is made good in
 * fragments.
 */
export interface Rendezvous extends Share {
  readonly bytes: number;
  readonly senderIsBlocked: boolean;
  readonly receiverIsBlocked: boolean;
  /** Whether a large message is on its way from this rank to the sender too. */
  readonly isTwoWay: boolean;
  /** Whether the send buffer is exposed, which `get` needs. */
  readonly canGet: boolean;
  /** Whether the sender is a thread, whose buffer `get` reads by plain loads. */
  readonly sharesAddressSpace: boolean;
  /** Whether it is exposed to an adapter, which `offload` needs. */
  readonly canOffload: boolean;
  /** Whether a ring joins the two ranks and no direct transport is asked for, as `requestStream` needs. */
  readonly canStream: boolean;
  /** Whether the sender has found that one copy cannot beat a stream. It needs `favoursRings`. */
  readonly shouldStream: boolean;
  /** The same for two messages whose buffers are exposed by the same transports, as things stand. */
  readonly reach: number;
  /** Tries to expose the receive buffer, which `requestPut` needs. */
  exposeForPut(): boolean;
  /** This rank copies the range out of the send buffer. */
  get(from: number, to: number): void;
  /** An adapter copies the range out of the send buffer. */
  offload(from: number, to: number): void;
  /**
   * The sender copies the range into the receive buffer. With a `hint` from 1 to 2^23 - 1, the
   * sender's `serve` decides how, and which of the bytes.
   */
  requestPut(from: number, to: number, hint?: number): void;
  /** The range is copied twice, pipelined through the fragment transport. */
  requestFragments(from: number, to: number): void;
  /**
   * The whole message is copied twice, by the ring's own C. If a sender that is not
   * blocked leaves the library, this rank then gets the rest by itself if it can.
   */
  requestStream(): void;
  /** Calls `listener` once the whole message is in its buffer. */
  whenArrived(listener: () => void): void;
}

/** A `requestPut` with a hint, as the sender sees it. */
export interface PutRequest extends Share {
  readonly from: number;
  readonly to: number;
  readonly hint: number;
  put(from: number, to: number): void;
}

/** What tells one PML from another. Matching, eager messages and flow control are the engine's. */
export interface RendezvousPolicy {
  readonly exposesSendBuffer: boolean;
  /**
   * Whether it does well with two copies. Then messages go eagerly as far as a ring allows, and an
   * array is adopted only if that will pay.
   */
  readonly favoursRings?: boolean;
  /** Whether to expose a send buffer of this size to an adapter as well. */
  offersAdapter?(bytes: number): boolean;
  /** Whether a non-blocking send that an adapter can read needs no other way. */
  readonly adapterSuffices?: boolean;
  /** Runs on the receiver, so the two ends cannot disagree. */
  move(message: Rendezvous): void;
  serve?(request: PutRequest): void;
}

/** The engine's parameters, for a PML to declare as its own. */
export const ENGINE_PARAMS = {
  unexpected_limit: param.size({
    default: 32 * 2 ** 20,
    help: 'What one sender may leave unmatched at a receiver before its sends wait.',
  }),
  overdraft_limit: param.size({
    default: 2 ** 30,
    help: 'How far that grows while the receiver is blocked on a later message of that sender.',
  }),
};
