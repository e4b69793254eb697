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
// built-in getters costs 3 ns for every type. Arrays of doubles, the commonest, have look-ups of
// their own, which meet one type only and cost nothing.
const prototype = Object.getPrototypeOf(Uint8Array.prototype) as object;
const getter = <Result>(key: PropertyKey): ((this: unknown) => Result) =>
  Object.getOwnPropertyDescriptor(prototype, key)?.get as () => Result;
const getTypeName = getter<string | undefined>(Symbol.toStringTag);
const getByteLength = getter<number>('byteLength');
const getByteOffset = getter<number>('byteOffset');
const getLength = getter<number>('length');
const getBuffer = getter<ArrayBuffer>('buffer');
const { set, at } = Uint8Array.prototype;

/** `'Float64Array'` and so on; `undefined` for whatever is not a typed array. */
export function typeNameOf(value: unknown): string | undefined {
  if (value instanceof Float64Array && ArrayBuffer.isView(value)) return 'Float64Array';
  return getTypeName.call(value);
}

/** The size of an array in bytes. */
export function byteLengthOf(array: TypedArray): number {
  return array instanceof Float64Array ? array.byteLength : getByteLength.call(array);
}

export function byteOffsetOf(array: TypedArray): number {
  return getByteOffset.call(array);
}

export function lengthOf(array: TypedArray): number {
  return array instanceof Float64Array ? array.length : getLength.call(array);
}

export function bufferOf(array: TypedArray): ArrayBuffer {
  return getBuffer.call(array);
}

/** The built-in class of an array, which for a `Buffer` or another subclass is its base. */
export function classOf<T extends TypedArray>(array: T): TypedArrayClass<T> {
  const classes = globalThis as unknown as Record<string, TypedArrayClass<T>>;
  return classes[typeNameOf(array) as string];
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
  if (array instanceof Float64Array) return Float64Array.BYTES_PER_ELEMENT;
  const length = lengthOf(array);
  return length === 0 ? array.BYTES_PER_ELEMENT : (byteLengthOf(array) / length) | 0;
}
