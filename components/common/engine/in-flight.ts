import { MpiError } from '../../../framework/base/errors.js';
import type { TypedArray } from '../../../framework/base/views.js';
import type { Region } from '../../../framework/memory/region.js';
import type { FragmentObserver } from '../../../framework/progress/observer.js';

/** Where bytes of a message are read: the send buffer, or a copy of it. */
export interface Origin {
  readonly buffer: TypedArray;
  readonly isIntact: boolean;
  /** For a view, whose span `buffer` is: an array that begins with these bytes of the message. */
  gather?(from: number, bytes: number): TypedArray;
  /** This many bytes will not be read here again. */
  onLeft?(bytes: number): void;
}

/** What a receiver's fragments can do to a large message that this rank sends. */
export interface Outbound {
  readonly send: Origin & { readonly bytes: number; join?(): void };
  readonly observer: FragmentObserver | undefined;
  stream(receiveId: number, from: number, to: number, origin: Origin): void;
  push(ticket: number): void;
  /** The receiver has fetched so many bytes, or does not want them. */
  onFetched(bytes: number): void;
  account(bytes: number): void;
  abandon(): void;
}

/** What a sender's fragments can do to a large message that this rank receives. */
export interface Inbound {
  onData(offset: number, region: Region, at: number, bytes: number): void;
  onWritten(from: number, to: number): void;
  onLost(bytes: number): void;
  abandon(): void;
}

export function bufferLost(side: 'send' | 'receive', ownerRank?: number): MpiError {
  const whose = ownerRank === undefined ? 'the' : `world rank ${ownerRank}'s`;
  return new MpiError('ERR_BUFFER', {
    problem: `${whose} ${side} buffer was transferred, detached or shrunk while in flight`,
    remedy: 'Leave a buffer alone until its request is complete.',
  });
}
