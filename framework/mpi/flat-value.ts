// A value taken apart without recursion, so that it may be of any depth and its errors keep more.
import { types } from 'node:util';

/**
 * An empty copy of each container, and its contents as pairs of key and value. In those, a shell
 * stands for its container, and the serializer keeps that identity.
 */
export interface FlatValue {
  readonly shells: object[];
  readonly contents: unknown[][];
  readonly root: unknown;
}

/** Before Node 24 a `DOMException` is an error only by its prototype. */
function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof DOMException;
}

/** The serializer takes these whole, whatever properties they have. */
const OPAQUE = [
  types.isDate,
  types.isRegExp,
  types.isBoxedPrimitive,
  types.isAnyArrayBuffer,
  ArrayBuffer.isView,
];

function shellOf(value: unknown): object | undefined {
  if (typeof value !== 'object' || value === null || types.isProxy(value)) return undefined;
  if (Array.isArray(value)) return new Array<unknown>(value.length);
  if (types.isMap(value)) return new Map();
  if (types.isSet(value)) return new Set();
  if (isError(value)) {
    const { name, message, stack } = value;
    return Object.assign(new Error(String(message)), { name, stack });
  }
  if (OPAQUE.some((is) => is(value))) return undefined;
  // What has no properties is left to the serializer, which refuses a promise or the like.
  return Object.keys(value).length > 0 ? {} : undefined;
}

/** Other properties may be sockets or the like, which must not keep the error from being sent. */
function entriesOfError(error: Error & { code?: unknown }): [string, unknown][] {
  const { name, code } = error;
  const plain = Object.entries({ ...error, name, code }).filter(([, value]) =>
    ['string', 'number', 'boolean', 'bigint'].includes(typeof value),
  );
  return Object.hasOwn(error, 'cause') ? [...plain, ['cause', error.cause]] : plain;
}

function entriesOf(container: object): Iterable<[unknown, unknown]> {
  if (types.isMap(container)) return Map.prototype.entries.call(container);
  if (types.isSet(container)) return Set.prototype.entries.call(container);
  return isError(container) ? entriesOfError(container) : Object.entries(container);
}

export function flatten(value: unknown): FlatValue {
  const shells = new Map<unknown, object>();
  const standInFor = (member: unknown): unknown => {
    const shell = shells.get(member) ?? shellOf(member);
    if (shell !== undefined) shells.set(member, shell);
    return shell ?? member;
  };
  const root = standInFor(value);
  const contents: unknown[][] = [];
  // The loop also visits the containers that it adds.
  for (const container of shells.keys()) {
    const pairs: unknown[] = [];
    for (const [key, member] of entriesOf(container as object)) {
      pairs.push(standInFor(key), standInFor(member));
    }
    contents.push(pairs);
  }
  return { shells: [...shells.values()], contents, root };
}

function put(shell: object, key: unknown, value: unknown): void {
  if (types.isMap(shell)) return void shell.set(key, value);
  if (types.isSet(shell)) return void shell.add(value);
  if (isError(shell) && key === 'name' && shell.name === value) return;
  // Not an assignment, which the key `__proto__` would turn into a change of class.
  const enumerable = !isError(shell) || (key !== 'name' && key !== 'cause');
  Object.defineProperty(shell, key as string, {
    value,
    enumerable,
    writable: true,
    configurable: true,
  });
}

export function unflatten({ shells, contents, root }: FlatValue): unknown {
  contents.forEach((pairs, index) => {
    for (let at = 0; at < pairs.length; at += 2) put(shells[index], pairs[at], pairs[at + 1]);
  });
  return root;
}
