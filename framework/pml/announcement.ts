import { MAX_KEY_LENGTH, type RemoteKey } from '../btl/contract.js';
import type { Region } from '../memory/region.js';

/** What a ready-to-send fragment says of its message. */
export interface Announcement {
  readonly sendId: number;
  readonly bytes: number;
  /** Whether the sender waits inside the library, and so is free to do the copy. */
  readonly blocking: boolean;
  /** The direct lane through which the send buffer is exposed, or `NO_LANE`. */
  readonly laneId: number;
  readonly key: RemoteKey;
}

export const NO_LANE = -1;
export const NO_KEY: RemoteKey = [];

const MOST_LEADING_FIELDS = 4;
const scratch = new Float64Array(MOST_LEADING_FIELDS + MAX_KEY_LENGTH);
const prefixes = Array.from({ length: scratch.length + 1 }, (_, end) => scratch.subarray(0, end));

/** Lays numbers out as a control payload, which is valid until the next call. */
export function packFields(leading: readonly number[], key: RemoteKey): Float64Array {
  for (let i = 0; i < leading.length; i++) scratch[i] = leading[i];
  for (let i = 0; i < key.length; i++) scratch[leading.length + i] = key[i];
  return prefixes[leading.length + key.length];
}

/** The key that follows `leading` numbers in a control payload. */
export function unpackKey(region: Region, at: number, bytes: number, leading: number): RemoteKey {
  const key: number[] = [];
  for (let i = leading; i < bytes >> 3; i++) key.push(region.doubles[(at >> 3) + i]);
  return key;
}

export function packAnnouncement(announcement: Announcement): Float64Array {
  const { sendId, bytes, blocking, laneId, key } = announcement;
  return packFields([sendId, bytes, blocking ? 1 : 0, laneId], key);
}

export function readAnnouncement(region: Region, at: number, bytes: number): Announcement {
  const { doubles } = region;
  const first = at >> 3;
  return {
    sendId: doubles[first] | 0,
    bytes: asInteger(doubles[first + 1]),
    blocking: doubles[first + 2] === 1,
    laneId: doubles[first + 3] | 0,
    key: unpackKey(region, at, bytes, 4),
  };
}

/** Lets V8 keep a size as a small integer, as the fields that the fast path shares must stay. */
export function asInteger(size: number): number {
  return size <= 0x7fffffff ? size | 0 : size;
}
