import { types } from 'node:util';
import { Deserializer, Serializer } from 'node:v8';
import { MpiError, messageOf, show } from '../base/errors.js';
import { isDetached, type TypedArray, typeNameOf } from '../base/views.js';
import { flatten, type FlatValue, unflatten } from './flat-value.js';
import { isSmallPlainData } from './plain-data.js';
import { arrivesWhole } from './wire-survey.js';

/** Begins JSON, in Latin-1. V8's format begins with 0xff. */
const JSON_MARK = 0xfe;
/** Comes before V8's format, if that holds a `FlatValue`. */
const FLAT_MARK = 0xfd;

/** A view's class, and the arguments that make it again. */
type ViewParts = [type: string, buffer: ArrayBufferLike, byteOffset: number, length: number];
type ViewClass = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => object;

function partsOf(view: ArrayBufferView): ViewParts {
  const { buffer, byteOffset, byteLength } = view;
  const type = typeNameOf(view);
  if (type === undefined) return ['DataView', buffer, byteOffset, byteLength];
  if (isDetached(view as TypedArray)) throw new Error(`a ${type} is detached or out of bounds`);
  // A small Buffer lies in Node's pool, among bytes that belong to other parts of the program.
  if (Buffer.isBuffer(view) && types.isArrayBuffer(buffer) && byteLength < buffer.byteLength) {
    return [type, new Uint8Array(view).buffer, 0, byteLength];
  }
  return [type, buffer, byteOffset, (view as TypedArray).length];
}

/** Node's own serializer takes views over too, but parts those that share a buffer. */
class ValueWriter extends Serializer {
  declare _setTreatArrayBufferViewsAsHostObjects: (flag: boolean) => void;

  constructor() {
    super();
    this._setTreatArrayBufferViewsAsHostObjects(true);
  }

  _writeHostObject(object: object): void {
    if (!ArrayBuffer.isView(object)) throw new Error(`${show(object)} could not be cloned`);
    for (const part of partsOf(object)) this.writeValue(part);
  }
}

class ValueReader extends Deserializer {
  _readHostObject(): object {
    const type = (globalThis as unknown as Record<string, ViewClass>)[this.readValue()];
    return new type(this.readValue(), this.readValue(), this.readValue());
  }
}

/** Making a serializer takes longer than sending a small value, and JSON needs none. */
function encodeAsJson(value: unknown): Uint8Array | undefined {
  const text = JSON.stringify(value);
  const bytes = new Uint8Array(1 + text.length);
  bytes[0] = JSON_MARK;
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code > 0xff) return undefined;
    bytes[1 + index] = code;
  }
  return bytes;
}

function decodeJson<Value>(bytes: Uint8Array): Value {
  const marked = Reflect.apply(String.fromCharCode, undefined, bytes) as string;
  return JSON.parse(marked.slice(1)) as Value;
}

function serialize(value: unknown, mark?: number): Uint8Array {
  const writer = new ValueWriter();
  if (mark !== undefined) writer.writeRawBytes(Uint8Array.of(mark));
  writer.writeHeader();
  writer.writeValue(value);
  return writer.releaseBuffer();
}

function deserialize(bytes: Uint8Array): unknown {
  const reader = new ValueReader(bytes);
  reader.readHeader();
  return reader.readValue();
}

/** Returns `undefined` for a value that has to be taken apart. */
function encodeWhole(value: unknown): Uint8Array | undefined {
  if (value instanceof DOMException) return undefined;
  try {
    const bytes = serialize(value);
    return arrivesWhole(bytes) ? bytes : undefined;
  } catch (error) {
    // The stack has overflowed.
    if ((error as Error | undefined)?.name === 'RangeError') return undefined;
    throw error;
  }
}

function encodeFlat(value: unknown): Uint8Array {
  const bytes = serialize(flatten(value), FLAT_MARK);
  try {
    deserialize(bytes.subarray(1));
  } catch (cause) {
    const reason = 'it could not be read again, as is so with a WebAssembly.Module';
    throw new Error(reason, { cause });
  }
  return bytes;
}

/**
 * By the structured-clone rules, except that a `Buffer` takes only its own bytes along, an `Error`
 * keeps its plain properties, and no value is too deep.
 */
export function encode(value: unknown): Uint8Array {
  const json = isSmallPlainData(value) ? encodeAsJson(value) : undefined;
  try {
    return json ?? encodeWhole(value) ?? encodeFlat(value);
  } catch (cause) {
    throw new MpiError('ERR_BUFFER', {
      problem: `the value cannot be sent: ${messageOf(cause).replace(/\.$/, '')}`,
      remedy: 'Send only what structuredClone can copy: no functions, symbols or shared memory.',
      cause,
    });
  }
}

export function decode<Value>(bytes: Uint8Array, source: number): Value {
  try {
    if (bytes[0] === JSON_MARK) return decodeJson(bytes);
    if (bytes[0] !== FLAT_MARK) return deserialize(bytes) as Value;
    return unflatten(deserialize(bytes.subarray(1)) as FlatValue) as Value;
  } catch (cause) {
    throw new MpiError('ERR_MISMATCH', {
      problem: `the message from rank ${source} is not a value`,
      remedy: 'What comm.values receives must be sent by comm.values.',
      cause,
    });
  }
}
