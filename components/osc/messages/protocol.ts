// A request is a header and its operands. A target serves each origin's requests in order, and
// answers those that need it in that order.
export const enum Tag {
  Request,
  Answer,
}

export const enum Kind {
  Put,
  /** Answered with the elements, or with none if the array is lost. */
  Get,
  Accumulate,
  /** This and the next four are answered with a verdict. */
  FetchAndOp,
  CompareAndSwap,
  Flush,
  Lock,
  /** From an origin that still waits, it withdraws the `Lock`, which is then answered too. */
  Unlock,
  /** The origin's shared lock is to wait for no exclusive one that has not been granted. */
  Insist,
  /** The origin ends while it holds the lock. */
  Abandon,
}

/** The header's doubles. */
export const enum Field {
  Kind,
  At,
  Bytes,
  /** The index of the operator, or for a lock 1 if it is shared. */
  Detail,
  Count,
}

export const HEADER_BYTES = Field.Count * Float64Array.BYTES_PER_ELEMENT;

/** An answer is two doubles: one of these, and the bits of an element or the number of a rank. */
export const enum Verdict {
  Done,
  ArrayLost,
  HolderEnded,
}

export const ELEMENT_AT = Float64Array.BYTES_PER_ELEMENT;
