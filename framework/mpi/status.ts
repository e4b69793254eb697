import { ANY_SOURCE, ANY_TAG, PROC_NULL } from '../base/constants.js';
import type { Elements } from '../memory/strided.js';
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

export function messageStatus(
  source: number,
  tag: number,
  bytes: number,
  buffer: Elements,
): Status {
  return { source, tag, count: Math.floor(bytes / buffer.BYTES_PER_ELEMENT), bytes };
}

export function statusOf(received: Envelope & { cancelled?: boolean }, buffer: Elements): Status {
  if (received.cancelled) return { ...emptyStatus(), cancelled: true };
  return messageStatus(received.source, received.tag, received.bytes, buffer);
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
