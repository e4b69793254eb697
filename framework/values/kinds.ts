// What the structured-clone rules make of the rarer kinds of object.
import { types } from 'node:util';
import { Deserializer, Serializer } from 'node:v8';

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
