// What the three ledgers hold.
import type { Placement } from '../memory/placed-array.js';

export const enum Kind {
  /** In receive-info: a buffer to write to. */
  ReceiveBuffer,
  /** In send-info: a buffer to read from. */
  SendBuffer,
  /** In send-info: data is coming, and needs a buffer. */
  SendNotice,
}

/** The fields of an entry of receive-info or send-info. A notice ends before `Id`. */
export const enum Info {
  Kind,
  Tag,
  Bytes,
  Id,
  Placement,
}

export const enum Fin {
  Id,
  Bytes,
  Width,
}

const PLACEMENT_FIELDS = [
  'location',
  'generation',
  'address',
  'bytes',
  'mappedFrom',
  'mappedTo',
] as const;

export const INFO_WIDTH = Info.Placement + PLACEMENT_FIELDS.length;

export function packPlacement(placement: Placement): number[] {
  return PLACEMENT_FIELDS.map((name) => placement[name]);
}

export function readPlacement(fields: Float64Array): Placement {
  const pairs = PLACEMENT_FIELDS.map((name, at) => [name, fields[Info.Placement + at]]);
  return Object.fromEntries(pairs) as Placement;
}
