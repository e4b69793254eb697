import { param } from '../mca/params.js';

/**
 * A large message that has met its receive. A protocol covers bytes 0 to `bytes` exactly once with
 * the three moves below, in any order and any mix. A direct copy that fails is made good in
 * fragments.
 */
export interface Rendezvous {
  readonly bytes: number;
  readonly senderIsBlocked: boolean;
  readonly receiverIsBlocked: boolean;
  /** Whether the send buffer is exposed, which `get` needs. */
  readonly canGet: boolean;
  /** Tries to expose the receive buffer, which `requestPut` needs. */
  exposeForPut(): boolean;
  /** This rank copies the range out of the send buffer. */
  get(from: number, to: number): void;
  /** The sender copies the range into the receive buffer. */
  requestPut(from: number, to: number): void;
  /** The range is copied twice, pipelined through the fragment transport. */
  requestFragments(from: number, to: number): void;
}

/** What tells one PML from another. Matching, eager messages and flow control are the engine's. */
export interface RendezvousPolicy {
  readonly exposesSendBuffer: boolean;
  /** Runs on the receiver, so the two ends cannot disagree. */
  move(message: Rendezvous): void;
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
