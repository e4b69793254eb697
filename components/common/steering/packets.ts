/** The control packets of the protocol pieces, with their numbers. */
export const enum Packet {
  /** Only a vehicle for riders. */
  Nothing,
  /** About the next message: a `Mark`, and then the component's note. */
  Note,
  /** A withheld message can now be read from its copy: send id, lane, key. */
  Staged,
  /** This much of a copy has been read: send id, bytes. */
  Release,
  /** RTR: claim slot, ticket, context, tag, messages seen, receives ahead, capacity, lane, key. */
  ReadyToReceive,
  /** A mailbox to fill: id, capacity, lane, key. */
  Lend,
  /** The mailbox is empty again: id. */
  Emptied,
  /** The lender wants its mailboxes back: capacity. */
  Recall,
  /** The sender will not fill the mailbox again: id. */
  Surrender,
  /** A component's kinds count from here. */
  Component,
}

/** What a receiver must know of an announced message. */
export const enum Mark {
  None,
  /** It is a copy, whose release can wait. */
  Lazy,
  /** `Packet.Staged` may follow. */
  Withheld,
}
