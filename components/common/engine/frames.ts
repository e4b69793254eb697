/** The kinds of fragment that the engine sends, with the meaning of the words a, b and c. */
export const enum Frame {
  /** A whole message: context, tag, source. */
  Eager,
  /** Announces a message: context, tag, source. The payload is an `Announcement`. */
  ReadyToSend,
  /** Asks the sender for a range: send id, receive id, lane and hint. Payload: from, to, key. */
  ClearToSend,
  /** Asks the sender to push the message through the link's tap: send id, ticket. */
  ClearToPush,
  /** Part of a message: receive id, offset (two words). */
  Data,
  /** The sender has put a range: receive id. Payload: from, to. */
  Written,
  /** The sender's buffer is gone, so this many bytes will not come: receive id, bytes. */
  Lost,
  /** The receiver has got, or does not want, this many bytes: send id, bytes (two words). */
  Finished,
  /** The sender may buffer this many more bytes at the receiver: unused, bytes (two words). */
  Credit,
  /** The peer will send no new message and post no new receive. */
  Closing,
  /** The peer reads no more fragments. */
  Gone,

  // Only a steered engine sends the rest.
  /** A control packet of a protocol piece or a component: its kind. The payload is numbers. */
  Packet,
  /** Another fragment, whose words it has, with packets that ride on it. */
  Carrier,
  /** Part of a message for a mailbox: mailbox id, offset (two words). */
  MailboxData,
  /** A message is in a mailbox: context, tag, source. Payload: mailbox id, bytes, whether put. */
  Pushed,
  /** A message is in its receive buffer: context, tag, source. Payload: claim slot, bytes. */
  Placed,
}

// Sizes pass 2^32, so they travel as two words.
const WORD_RANGE = 2 ** 30;

export function highWord(size: number): number {
  return Math.floor(size / WORD_RANGE);
}

export function lowWord(size: number): number {
  return size % WORD_RANGE;
}

export function joinWords(high: number, low: number): number {
  return high * WORD_RANGE + low;
}
