/** Any of JavaScript's typed arrays. */
export type TypedArray =
  | Int8Array
  | Uint8Array
  | Uint8ClampedArray
  | Int16Array
  | Uint16Array
  | Int32Array
  | Uint32Array
  | BigInt64Array
  | BigUint64Array
  | Float32Array
  | Float64Array;

/** The constructor of a typed array, such as `Float64Array`. */
export interface TypedArrayClass<T extends TypedArray = TypedArray> {
  new (length: number): T;
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

// Programs mix array types, which makes `array.byteLength` a slow megamorphic look-up. Calling the
// built-in getters costs 3 ns for every type.
const prototype = Object.getPrototypeOf(Uint8Array.prototype) as object;
const getter = <Result>(key: PropertyKey): ((this: unknown) => Result) =>
  Object.getOwnPropertyDescriptor(prototype, key)?.get as () => Result;
// In an array, where V8 does not see it. It would inline a switch over all types, slow to compile.
const typeNameGetter = [getter<string | undefined>(Symbol.toStringTag)];
const getByteLength = getter<number>('byteLength');
const getByteOffset = getter<number>('byteOffset');
const getLength = getter<number>('length');
const getBuffer = getter<ArrayBuffer>('buffer');
const { set, at } = Uint8Array.prototype;

/** `'Float64Array'` and so on; `undefined` for whatever is not a typed array. */
export function typeNameOf(value: unknown): string | undefined {
  return typeNameGetter[0].call(value);
}

/** The bytes of a typed array, and 0 for whatever else. */
export function bytesIfArray(value: unknown): number {
  return typeNameGetter[0].call(value) === undefined ? 0 : getByteLength.call(value);
}

/** The size of an array in bytes. */
export function byteLengthOf(array: TypedArray): number {
  return getByteLength.call(array);
}

export function byteOffsetOf(array: TypedArray): number {
  return getByteOffset.call(array);
}

export function lengthOf(array: TypedArray): number {
  return getLength.call(array);
}

export function bufferOf(array: TypedArray): ArrayBuffer {
  return getBuffer.call(array);
}

/** The built-in class of an array, which for a `Buffer` or another subclass is its base. */
export function classOf<T extends TypedArray>(array: T): TypedArrayClass<T> {
  return classNamed(typeNameOf(array)!) as TypedArrayClass<T>;
}

export function classNamed(typeName: string): TypedArrayClass {
  return (globalThis as unknown as Record<string, TypedArrayClass>)[typeName];
}

/** Elements `start` to `end` of an array, as a view. */
export function slice<T extends TypedArray>(array: T, start: number, end: number): T {
  const type = classOf(array);
  const offset = byteOffsetOf(array) + start * type.BYTES_PER_ELEMENT;
  return new type(bufferOf(array), offset, end - start);
}

/** Whether the array's buffer was transferred, or shrunk from under it. */
export function isDetached(array: TypedArray): boolean {
  try {
    at.call(array, 0);
    return false;
  } catch {
    return true;
  }
}

export function overlaps(a: TypedArray, b: TypedArray): boolean {
  if (bufferOf(a) !== bufferOf(b)) return false;
  const gap = byteOffsetOf(b) - byteOffsetOf(a);
  return gap < byteLengthOf(a) && -gap < byteLengthOf(b);
}

/** Copies all of `source` into an array of the same type, from element `start`. They may overlap. */
export function copyElements(target: TypedArray, start: number, source: TypedArray): void {
  set.call(target, source as Uint8Array, start);
}

/** An empty array, for a message or fragment without a payload. */
export const NO_BYTES = new Uint8Array(0);

/** Rounds up to the next multiple. */
export function roundUp(value: number, multiple: number): number {
  return Math.ceil(value / multiple) * multiple;
}

/** `array` itself or, if writing to `other` would change it, a copy. */
export function apartFrom<T extends TypedArray>(array: T, other: TypedArray): T {
  if (!overlaps(array, other)) return array;
  const copy = new (classOf(array))(lengthOf(array));
  copyElements(copy, 0, array);
  return copy;
}

/** The size of one element of an array in bytes. */
export function elementBytesOf(array: TypedArray): number {
  const length = lengthOf(array);
  return length === 0 ? array.BYTES_PER_ELEMENT : (byteLengthOf(array) / length) | 0;
}
