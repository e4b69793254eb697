import { types } from 'node:util';

// Beyond these, V8's serializer makes up for what it costs to create.
const MOST_VALUES = 24;
const LONGEST_STRING = 128;

/** Indices come first among an array's keys, so the last one tells of holes and of other keys. */
function areIndices(keys: readonly string[], length: number): boolean {
  return keys.length === length && (length === 0 || keys[length - 1] === String(length - 1));
}

/** One walk through a value, which runs none of the program's code. */
class Inspection {
  private values = 0;
  private readonly seen: object[] = [];

  accepts(value: unknown): boolean {
    if (++this.values > MOST_VALUES) return false;
    switch (typeof value) {
      case 'boolean':
        return true;
      case 'number':
        return Number.isFinite(value) && !Object.is(value, -0);
      case 'string':
        return value.length <= LONGEST_STRING;
      case 'object':
        return value === null || this.acceptsObject(value);
      default:
        return false;
    }
  }

  private acceptsObject(object: object): boolean {
    // JSON would turn one object that is reached twice into two.
    if (types.isProxy(object) || this.seen.includes(object)) return false;
    this.seen.push(object);
    const isArray = Array.isArray(object);
    const prototype = isArray ? Array.prototype : Object.prototype;
    if (Object.getPrototypeOf(object) !== prototype || 'toJSON' in object) return false;
    if (isArray && object.length > MOST_VALUES) return false;
    const keys = Object.keys(object);
    if (isArray && !areIndices(keys, object.length)) return false;
    return keys.every((key) => this.acceptsProperty(object, key));
  }

  private acceptsProperty(object: object, key: string): boolean {
    // A getter has no `value`, and so is refused without being called.
    const { value } = Object.getOwnPropertyDescriptor(object, key)!;
    return key.length <= LONGEST_STRING && this.accepts(value);
  }
}

/** Whether a value is small, and JSON copies it exactly as `structuredClone` would. */
export function isSmallPlainData(value: unknown): boolean {
  return new Inspection().accepts(value);
}
