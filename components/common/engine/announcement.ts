import {
  MAX_KEY_LENGTH,
  MIN_FRAGMENT_LIMIT,
  type RemoteKey,
} from '../../../framework/btl/contract.js';
import type { Region } from '../../../framework/memory/region.js';
import type { Form } from '../../../framework/memory/strided.js';

/** How a peer can reach a buffer: by which direct lane, or `NO_LANE`, and under which key. */
export interface Reach {
  readonly laneId: number;
  readonly key: RemoteKey;
}

/** What a ready-to-send fragment says of its message. */
export interface Announcement {
  readonly sendId: number;
  readonly bytes: number;
  /** Whether the sender waits inside the library, and so is free to do the copy. */
  readonly blocking: boolean;
  /** Whether the send must not end before it has matched. */
  readonly synchronous: boolean;
  readonly shouldStream?: boolean;
  readonly direct: Reach;
  /** A second way, through a lane that offloads the copy. */
  readonly adapter: Reach;
  /** @internal Of a view, which has no `adapter`: where it lies in what `direct` reaches. */
  readonly form?: Form;
  /** Takes the place of FIN where no send waits for it. It does not travel. */
  readonly release?: (bytes: number) => void;
}

export const NO_LANE = 0xff;
export const NO_KEY: RemoteKey = [];
export const UNREACHABLE: Reach = { laneId: NO_LANE, key: NO_KEY };

// Control payloads are two doubles and then keys. With a key of three they fit a ring's cache line.
const LEADING = 2;
const doubles = new Float64Array(MIN_FRAGMENT_LIMIT / Float64Array.BYTES_PER_ELEMENT);
export const LONGEST_FORM = doubles.length - LEADING - MAX_KEY_LENGTH;
const words = new Int32Array(doubles.buffer);
const prefixes = Array.from({ length: doubles.length + 1 }, (_, end) => words.subarray(0, 2 * end));

function appendKey(start: number, key: RemoteKey): number {
  for (let i = 0; i < key.length; i++) doubles[start + i] = key[i];
  return start + key.length;
}

/** A control payload is valid until the next one is packed. */
export function packRange(from: number, to: number, key: RemoteKey = NO_KEY): Int32Array {
  doubles[0] = from;
  doubles[1] = to;
  return prefixes[appendKey(LEADING, key)];
}

export function packAnnouncement(announcement: Announcement): Int32Array {
  const { sendId, bytes, blocking, synchronous, shouldStream, direct, adapter, form } =
    announcement;
  const mode = +blocking | (+synchronous << 1) | (shouldStream ? 4 : 0) | (form ? 8 : 0);
  doubles[0] = bytes;
  words[2] = sendId;
  words[3] = direct.laneId | (adapter.laneId << 8) | (direct.key.length << 16) | (mode << 24);
  return prefixes[appendKey(appendKey(LEADING, direct.key), form ?? adapter.key)];
}

export function readAnnouncement(region: Region, at: number, bytes: number): Announcement {
  const flags = region.words[(at >> 2) + 3];
  const adapterLane = (flags >> 8) & 0xff;
  const directEnd = LEADING + ((flags >> 16) & 0xff);
  return {
    sendId: region.words[(at >> 2) + 2],
    bytes: readNumber(region, at, 0),
    blocking: ((flags >> 24) & 1) === 1,
    synchronous: ((flags >> 25) & 1) === 1,
    shouldStream: ((flags >> 26) & 1) === 1,
    direct: { laneId: flags & 0xff, key: unpackKey(region, at, LEADING, directEnd) },
    adapter:
      adapterLane === NO_LANE
        ? UNREACHABLE
        : { laneId: adapterLane, key: unpackKey(region, at, directEnd, bytes >> 3) },
    form: (flags >> 27) & 1 ? unpackKey(region, at, directEnd, bytes >> 3) : undefined,
  };
}

/** Doubles `start` to `end` of the control payload at `at`. */
export function unpackKey(region: Region, at: number, start: number, end: number): RemoteKey {
  const key = new Array<number>(end - start);
  for (let i = start; i < end; i++) key[i - start] = region.doubles[(at >> 3) + i];
  return key;
}

/** Lets V8 keep ids and sizes as small integers, as the fields that the fast path shares must stay. */
export function readNumber(region: Region, at: number, index: number): number {
  const value = region.doubles[(at >> 3) + index];
  return (value | 0) === value ? value | 0 : value;
}

export function readNumbers(region: Region, at: number, count: number): number[] {
  const numbers: number[] = [];
  for (let index = 0; index < count; index++) numbers.push(readNumber(region, at, index));
  return numbers;
}
