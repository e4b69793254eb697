// What the structured-clone rules make of the rarer kinds of object.
import { inspect, types } from 'node:util';
import { Deserializer, Serializer } from 'node:v8';
import { isMappedPortably } from '../native/portable/files.js';

/** They are no containers, whatever properties they have. V8 copies or refuses them. */
const OPAQUE = [
  types.isRegExp,
  types.isBoxedPrimitive,
  types.isAnyArrayBuffer,
  types.isPromise,
  types.isWeakMap,
  types.isWeakSet,
  types.isGeneratorObject,
  types.isModuleNamespaceObject,
];

const ERROR_CLASSES = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];

/** Listing the values of a longer array would cost more than sending it, and much memory. */
const LONGEST_LISTED = 4096;
/** With these, `inspect` shows an array's named properties, and visits no element. */
const NAMES_ONLY = { maxArrayLength: 0, depth: 0, customInspect: false, colors: false };

function hasHoles(array: readonly unknown[]): boolean {
  for (let i = 0; i < array.length; i++) if (!(i in array)) return true;
  return false;
}

/** The elements of an array that has neither holes nor named properties. */
export function elementsIfRegular(array: unknown[]): unknown[] | undefined {
  if (hasHoles(array)) return undefined;
  if (array.length > LONGEST_LISTED && /more items\s+\]$/.test(inspect(array, NAMES_ONLY)))
    return array;
  const values = Object.values(array);
  return values.length === array.length ? values : undefined;
}

/** Whether it is a buffer, and not a `SharedArrayBuffer` of the program's own. */
export function isUnshared(object: object): object is ArrayBuffer {
  return types.isArrayBuffer(object) || isMappedPortably(object);
}

/** What has no properties may be a host's object, which only V8 can tell. */
export function isOpaque(object: object): boolean {
  return OPAQUE.some((is) => is(object)) || Object.keys(object).length === 0;
}

export function serializeOpaque(value: unknown): Uint8Array {
  const writer = new Serializer();
  writer.writeHeader();
  writer.writeValue(value);
  const bytes = writer.releaseBuffer();
  try {
    deserializeOpaque(bytes);
  } catch (cause) {
    throw new Error('it could not be read again, as is so with a WebAssembly.Module', { cause });
  }
  return bytes;
}

export function deserializeOpaque(bytes: Uint8Array): object {
  const reader = new Deserializer(bytes);
  reader.readHeader();
  return reader.readValue() as object;
}

/** Before Node 24 a `DOMException` is an error only by its prototype. */
export function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof DOMException;
}

/** Keys and values in turn. Other properties may be sockets or the like, which are left behind. */
export function membersOfError(error: Error & { code?: unknown }): unknown[] {
  const { name, code, message, stack } = error;
  const plain = Object.entries({ ...error, name, code, message: String(message), stack }).filter(
    ([, value]) => ['string', 'number', 'boolean', 'bigint'].includes(typeof value),
  );
  return [...plain.flat(), ...(Object.hasOwn(error, 'cause') ? ['cause', error.cause] : [])];
}

export function emptyError(name: string): Error {
  const error = new (ERROR_CLASSES.find((type) => type.name === name) ?? Error)();
  delete error.stack;
  return error;
}

/** Not an assignment, which the key `__proto__` would turn into a change of class. */
export function define(object: object, key: string, value: unknown, enumerable = true): void {
  Object.defineProperty(object, key, { value, enumerable, writable: true, configurable: true });
}

export function defineOnError(error: Error, key: string, value: unknown): void {
  if (key === 'name' && error.name === value) return;
  define(error, key, value, !['name', 'message', 'stack', 'cause'].includes(key));
}
