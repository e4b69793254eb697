import { Deserializer, Serializer } from 'node:v8';
import { MpiError, messageOf } from './errors.js';

/** By the structured-clone rules. Node's `v8.serialize` departs from them for typed arrays. */
export function encode(value: unknown): Uint8Array {
  const serializer = new Serializer();
  serializer.writeHeader();
  try {
    serializer.writeValue(value);
  } catch (cause) {
    throw new MpiError('ERR_BUFFER', {
      problem: `the value cannot be sent: ${messageOf(cause).replace(/\.$/, '')}`,
      remedy: 'Send only what structuredClone can copy: no functions, symbols or shared memory.',
      cause,
    });
  }
  return serializer.releaseBuffer();
}

export function decode<Value>(bytes: Uint8Array, source: number): Value {
  try {
    const deserializer = new Deserializer(bytes);
    deserializer.readHeader();
    return deserializer.readValue() as Value;
  } catch (cause) {
    throw new MpiError('ERR_MISMATCH', {
      problem: `the message from rank ${source} is not a value`,
      remedy: 'What comm.values receives must be sent by comm.values.',
      cause,
    });
  }
}
