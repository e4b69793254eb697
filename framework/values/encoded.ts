// Values as whole messages.
import { MpiError } from '../base/errors.js';
import { joined } from '../memory/recycled.js';
import { ByteWriter } from './bytes.js';
import { Decoder } from './decoder.js';
import { encodeInto } from './encoder.js';
import type { Payload } from './format.js';

/** A writer that has grown beyond this is not kept. */
const LARGEST_SPARE_BYTES = 2 ** 20;

/** Absent while it is in use, since a getter may send a value of its own. */
let spare: ByteWriter | undefined;

export function takeWriter(): ByteWriter {
  const writer = spare ?? new ByteWriter();
  spare = undefined;
  writer.end = 0;
  return writer;
}

export function isWorthKeeping(writer: ByteWriter): boolean {
  return writer.bytes.length <= LARGEST_SPARE_BYTES;
}

export function giveBack(writer: ByteWriter): void {
  if (isWorthKeeping(writer)) spare = writer;
}

export function partsOf({ bytes, from, to, attachments = [] }: Payload): Uint8Array[] {
  return [bytes.subarray(from, to), ...attachments];
}

export function encode(value: unknown): Uint8Array {
  const writer = takeWriter();
  const bytes = joined(partsOf(encodeInto(writer, value)));
  giveBack(writer);
  return bytes;
}

export function decodeBy<Value>(decoder: Decoder, bytes: number, source: number): Value {
  try {
    return decoder.decode(0, bytes) as Value;
  } catch (cause) {
    throw new MpiError('ERR_MISMATCH', {
      problem: `the message from rank ${source} is not a value`,
      remedy: 'What comm.values receives must be sent by comm.values.',
      cause,
    });
  }
}

/** The value may take the bytes over. */
export function decode<Value>(bytes: Uint8Array, source: number): Value {
  return decodeBy(new Decoder(bytes, true), bytes.length, source);
}
