import { Deserializer, Serializer } from 'node:v8';
import { isDetached, type TypedArray, typeNameOf } from '../memory/views.js';
import { MpiError, messageOf, show } from './errors.js';
import { isSmallPlainData } from './plain-data.js';

/** Begins JSON, in Latin-1. V8's format begins with 0xff. */
const JSON_MARK = 0xfe;

/** A view's class, and the arguments that make it again. */
type ViewParts = [type: string, buffer: ArrayBufferLike, byteOffset: number, length: number];
type ViewClass = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => object;

function partsOf(view: ArrayBufferView): ViewParts {
  const { buffer, byteOffset, byteLength } = view;
  const type = typeNameOf(view);
  if (type === undefined) return ['DataView', buffer, byteOffset, byteLength];
  if (isDetached(view as TypedArray)) throw new Error(`a ${type} is detached or out of bounds`);
  // A small Buffer lies in Node's pool, among bytes that belong to other parts of the program.
  if (Buffer.isBuffer(view) && buffer instanceof ArrayBuffer && byteLength < buffer.byteLength) {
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

/** By the structured-clone rules, except that a `Buffer` takes only its own bytes along. */
export function encode(value: unknown): Uint8Array {
  const json = isSmallPlainData(value) ? encodeAsJson(value) : undefined;
  if (json !== undefined) return json;
  const writer = new ValueWriter();
  writer.writeHeader();
  try {
    writer.writeValue(value);
  } catch (cause) {
    throw new MpiError('ERR_BUFFER', {
      problem: `the value cannot be sent: ${messageOf(cause).replace(/\.$/, '')}`,
      remedy: 'Send only what structuredClone can copy: no functions, symbols or shared memory.',
      cause,
    });
  }
  return writer.releaseBuffer();
}

export function decode<Value>(bytes: Uint8Array, source: number): Value {
  try {
    if (bytes[0] === JSON_MARK) return decodeJson(bytes);
    const reader = new ValueReader(bytes);
    reader.readHeader();
    return reader.readValue() as Value;
  } catch (cause) {
    throw new MpiError('ERR_MISMATCH', {
      problem: `the message from rank ${source} is not a value`,
      remedy: 'What comm.values receives must be sent by comm.values.',
      cause,
    });
  }
}
