// An encoded value:
//
//   | mark | head | attachment n | … | attachment 1 |
//
// The head is a tag for each value, followed by what that tag says. Attachments are the large
// buffers, which can so go straight from the sender's arrays to the receiver's. Each is aligned, and
// they are counted from the end, since the head names them before its own length is known.

export const enum Format {
  Mark = 0xfc75,
  /** The members of a container at this depth come after the rest, so that no stack overflows. */
  Deepest = 64,
  SmallestAttachment = 16 * 1024,
  Alignment = 8,
  /** Up to here a loop beats a call into Node. */
  LongestShortString = 32,
}

export const enum Tag {
  Undefined,
  Null,
  False,
  True,
  /** A whole number from 0 to 2³¹ − 1. */
  Count,
  Double,
  BigInt,
  Latin1,
  Utf16,
  /** An object that came before, by its place among all objects. */
  Again,
  Date,
  /** Whatever is left to V8's serializer, such as a regular expression. */
  Opaque,
  Buffer,
  Attachment,
  /** A buffer that passes by reference. */
  Shared,
  View,
  /** An array without holes that holds only numbers. */
  Numbers,
  /** Any other array without holes. This and the rest are containers, whose members follow. */
  List,
  /** An object with the keys of an earlier one. */
  Record,
  RecordWithKeys,
  /** An array with holes or named properties. The members of this and the rest are pairs. */
  Irregular,
  Error,
  Map,
  Set,
}

export const VIEW_TYPES = [
  'DataView',
  'Int8Array',
  'Uint8Array',
  'Uint8ClampedArray',
  'Int16Array',
  'Uint16Array',
  'Int32Array',
  'Uint32Array',
  'BigInt64Array',
  'BigUint64Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
];

/** An encoded value: its head is the bytes `from` to `to`. */
export interface Payload {
  bytes: Uint8Array;
  from: number;
  to: number;
  /** Views of the value's own memory. */
  attachments: readonly Uint8Array[] | undefined;
}

/** Buffers that both ends can reach pass by a number. This is the sender's part in that. */
export interface Addresses {
  addressOf(buffer: ArrayBuffer): number | undefined;
}

/** And this the receiver's. */
export interface Sharing {
  bufferAt(address: number, bytes: number): ArrayBuffer;
}
