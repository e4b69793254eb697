/** A frame is six 32-bit words and a payload. These are the words' places; the last is unused. */
export const enum Header {
  Kind,
  Length,
  A,
  B,
  C,
  Bytes = 24,
}

/**
 * Kinds below this are the PML's fragments. This one goes into an exposed buffer: A is its key, and
 * the offset is B * PUT_RANGE + C.
 */
export const PUT = 256;
/** Also the most that one frame puts. */
export const PUT_RANGE = 2 ** 30;

/** A fragment is padded, so that the next can be read where it lands. A put is not. */
export function paddingOf(bytes: number): number {
  return -bytes & 7;
}
