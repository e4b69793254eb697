import { ANY_SOURCE, ANY_TAG, PROC_NULL } from '../base/constants.js';
import { byteLengthOf, lengthOf, type TypedArray } from '../base/views.js';
import type { Envelope } from '../pml/contract.js';

/** Describes a message. */
export interface Status {
  readonly source: number;
  readonly tag: number;
  /** Whole elements of the receive buffer; for a probe, bytes. */
  readonly count: number;
  readonly bytes: number;
  /** Present on a receive that was cancelled. */
  readonly cancelled?: true;
}

export function statusOf({ source, tag, bytes }: Envelope, buffer: TypedArray): Status {
  const capacity = byteLengthOf(buffer);
  const length = lengthOf(buffer);
  const count = bytes === capacity ? length : Math.floor(bytes / (capacity / length || 1));
  return { source, tag, count, bytes };
}

export function probeStatus({ source, tag, bytes }: Envelope): Status {
  return { source, tag, count: bytes, bytes };
}

export function emptyStatus(source: number = ANY_SOURCE): Status {
  return { source, tag: ANY_TAG, count: 0, bytes: 0 };
}

export function nobodyStatus(): Status {
  return emptyStatus(PROC_NULL);
}
