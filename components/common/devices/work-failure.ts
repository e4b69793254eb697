/** Why a work request failed. */
export type WorkFailure =
  /** The peer has no region with this key, or no longer. */
  | 'bad_key'
  /** The range lies outside the region or the local buffer. */
  | 'bad_range'
  /** The region is not registered for this opcode. */
  | 'bad_access'
  /** The system does not let the device reach this peer; later work would fail too. */
  | 'forbidden'
  /** The peer, or its memory, has gone. */
  | 'unreachable'
  /** The local buffer cannot be pinned, or the device has run out of something. */
  | 'no_resources';
