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

const PLACEMENT_WIDTH = 6;
export const INFO_WIDTH = Info.Placement + PLACEMENT_WIDTH;

export function packPlacement(placement: Placement): number[] {
  const { location, generation, address, bytes, mappedFrom, mappedTo } = placement;
  return [location, generation, address, bytes, mappedFrom, mappedTo];
}

export function readPlacement(fields: readonly number[]): Placement {
  const [location, generation, address, bytes, mappedFrom, mappedTo] = fields.slice(Info.Placement);
  return { location, generation, address, bytes, mappedFrom, mappedTo } as Placement;
}
