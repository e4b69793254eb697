/** The 32-bit words before a payload. */
export const enum Word {
  /** The receiver's token, which only the ranks of the job were told. */
  TokenLow,
  TokenHigh,
  Sender,
  Sequence,
  Kind,
  A,
  B,
  C,
}

/** The link's own messages, above the kinds of fragments. */
export const enum Kind {
  Hello = 256,
  Goodbye,
}

export const HEADER_BYTES = 32;
/** The most that libfabric's RxM layer sends without a handshake of its own. */
export const SLOT_BYTES = 16 * 1024;
export const FRAGMENT_LIMIT = SLOT_BYTES - HEADER_BYTES;

/** What a rank tells the others through the launcher. */
export interface Endpoint {
  readonly address: string;
  readonly token: readonly number[];
}
