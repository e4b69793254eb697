import { Buffer } from 'node:buffer';
import { types } from 'node:util';
import { MpiError, messageOf } from '../base/errors.js';
import { isDetached, roundUp, type TypedArray, typeNameOf } from '../base/views.js';
import { ByteWriter } from './bytes.js';
import { Format, type Addresses, type Payload, Tag, VIEW_TYPES } from './format.js';
import {
  elementsIfRegular,
  isError,
  isOpaque,
  isUnshared,
  membersOfError,
  serializeOpaque,
} from './kinds.js';

/** Half of what a `Map` can hold. */
const MOST_IN_A_MAP = 2 ** 23;
const PADDING = new Uint8Array(Format.Alignment);

interface Shape {
  readonly keys: readonly string[];
  readonly index: number;
}

function areSame(keys: readonly string[], others: readonly string[]): boolean {
  if (keys.length !== others.length) return false;
  for (let i = 0; i < keys.length; i++) if (keys[i] !== others[i]) return false;
  return true;
}

function areNumbers(values: readonly unknown[]): values is number[] {
  for (let i = 0; i < values.length; i++) if (typeof values[i] !== 'number') return false;
  return values.length > 0;
}

/**
 * Writes one value by the structured-clone rules, except that a `Buffer` takes only its own bytes
 * along, an `Error` keeps its plain properties, and no value is too deep.
 */
class Encoder {
  /** With their padding, in the order in which they follow the head. */
  attachments: Uint8Array[] | undefined = undefined;
  private seen: Map<object, number> | undefined = undefined;
  private seenEarlier: Map<object, number>[] | undefined = undefined;
  private objects = 0;
  /** The latest with each last key. */
  private shapes: Map<string | undefined, Shape> | undefined = undefined;
  private shapesWritten = 0;
  private lastShape: Shape | undefined = undefined;
  /** That of the last instance which was nothing special. */
  private ordinaryPrototype: unknown = undefined;
  private postponed: (readonly unknown[])[] | undefined = undefined;

  constructor(
    private readonly out: ByteWriter,
    private readonly root: unknown,
    private readonly addresses: Addresses | undefined,
  ) {}

  writeAll(): void {
    const { out } = this;
    out.byte(Format.Mark >> 8);
    out.byte(Format.Mark);
    this.write(this.root, 0);
    // The loop also visits what it adds.
    if (this.postponed) for (const members of this.postponed) this.writeMembers(members, 0);
    if (this.attachments === undefined) return;
    if (this.attachments.some(isDetached)) throw new Error('a getter has detached a buffer');
    this.attachments.reverse();
    while ((out.end - out.start) % Format.Alignment !== 0) out.byte(0);
  }

  private write(value: unknown, depth: number): void {
    const { out } = this;
    if (typeof value === 'string') return out.string(value);
    if (typeof value === 'number') {
      const isCount = value === (value & 0x7fffffff) && 1 / value > 0;
      if (isCount) return out.tagged(Tag.Count, value);
      out.byte(Tag.Double);
      return out.double(value);
    }
    if (typeof value === 'boolean') return out.byte(value ? Tag.True : Tag.False);
    if (value === undefined) return out.byte(Tag.Undefined);
    if (value === null) return out.byte(Tag.Null);
    if (typeof value === 'object') return this.writeObject(value, depth);
    if (typeof value !== 'bigint') return this.writeOpaque(value);
    out.byte(Tag.BigInt);
    out.string(String(value));
  }

  private writeMembers(members: readonly unknown[], depth: number): void {
    if (depth === Format.Deepest) return void (this.postponed ??= []).push(members);
    for (let i = 0; i < members.length; i++) this.write(members[i], depth + 1);
  }

  private writeObject(object: object, depth: number): void {
    const place = this.placeOf(object);
    if (place !== undefined) return this.out.tagged(Tag.Again, place);
    if (types.isProxy(object)) return this.writeOpaque(object);
    if (Array.isArray(object)) return this.writeArray(object, depth);
    const prototype: unknown = Object.getPrototypeOf(object);
    const isRecord = prototype === Object.prototype || prototype === this.ordinaryPrototype;
    if (isRecord) this.writeRecord(object, depth);
    else this.writeInstance(object, depth);
  }

  /** Of an object that came before. A new one is given the next. */
  private placeOf(object: object): number | undefined {
    // Most values are one object, and need no map.
    if (object === this.root) return this.objects === 0 ? void this.objects++ : 0;
    const seen = (this.seen ??= new Map<object, number>());
    let place = seen.get(object);
    if (this.seenEarlier) for (const earlier of this.seenEarlier) place ??= earlier.get(object);
    if (place !== undefined) return place;
    seen.set(object, this.objects++);
    if (this.objects % MOST_IN_A_MAP > 0) return undefined;
    (this.seenEarlier ??= []).push(seen);
    return (this.seen = undefined);
  }

  private writeRecord(record: object, depth: number): void {
    const keys = Object.keys(record);
    let values = Object.values(record);
    // A getter has deleted a property.
    if (values.length !== keys.length) values = keys.map((key) => Reflect.get(record, key));
    this.writeShape(keys);
    this.writeMembers(values, depth);
  }

  private writeShape(keys: readonly string[]): void {
    const { out } = this;
    let known = this.lastShape;
    if (known !== undefined && !areSame(keys, known.keys)) {
      const shapes = (this.shapes ??= new Map<string | undefined, Shape>());
      known = shapes.set(known.keys.at(-1), known).get(keys.at(-1));
      if (known !== undefined && !areSame(keys, known.keys)) known = undefined;
    }
    this.lastShape = known ?? { keys, index: this.shapesWritten++ };
    if (known !== undefined) return out.tagged(Tag.Record, known.index);
    out.tagged(Tag.RecordWithKeys, keys.length);
    for (let i = 0; i < keys.length; i++) out.string(keys[i]);
  }

  private writeArray(array: unknown[], depth: number): void {
    const { out } = this;
    const { length } = array;
    const values = elementsIfRegular(array);
    if (values === undefined) {
      const pairs = Object.entries(array).flat();
      out.tagged(Tag.Irregular, length);
      out.count(pairs.length / 2);
      return this.writeMembers(pairs, depth);
    }
    if (areNumbers(values)) {
      out.tagged(Tag.Numbers, length);
      return out.doubles(values);
    }
    out.tagged(Tag.List, length);
    // A getter further in could change the array's length.
    this.writeMembers(values === array ? [...array] : values, depth);
  }

  private writeInstance(object: object, depth: number): void {
    const { out } = this;
    if (ArrayBuffer.isView(object)) return this.writeView(object);
    if (isUnshared(object) && !(object as { resizable?: boolean }).resizable) {
      return this.writeBuffer(object);
    }
    if (types.isDate(object)) {
      out.byte(Tag.Date);
      return out.double(Date.prototype.getTime.call(object));
    }
    if (types.isMap(object)) {
      const pairs: unknown[] = [];
      Map.prototype.forEach.call(object, (value, key) => pairs.push(key, value));
      out.tagged(Tag.Map, pairs.length / 2);
      return this.writeMembers(pairs, depth);
    }
    if (types.isSet(object)) {
      const members = [...Set.prototype.values.call(object)];
      out.tagged(Tag.Set, members.length);
      return this.writeMembers(members, depth);
    }
    if (isError(object)) {
      const members = membersOfError(object);
      out.tagged(Tag.Error, members.length / 2);
      out.string(String(object.name));
      return this.writeMembers(members, depth);
    }
    if (isOpaque(object)) return this.writeOpaque(object);
    this.ordinaryPrototype = Object.getPrototypeOf(object) ?? undefined;
    this.writeRecord(object, depth);
  }

  private writeView(view: ArrayBufferView): void {
    const { out } = this;
    const type = typeNameOf(view);
    if (type !== undefined && isDetached(view as TypedArray)) {
      throw new Error(`a ${type} is detached or out of bounds`);
    }
    const { buffer, byteOffset, byteLength } = view;
    // A small Buffer lies in Node's pool, among bytes that belong to other parts of the program.
    const isCutOut =
      Buffer.isBuffer(view) &&
      isUnshared(buffer) &&
      byteLength < buffer.byteLength &&
      this.addresses?.addressOf(buffer) === undefined;
    out.tagged(Tag.View, VIEW_TYPES.indexOf(type ?? 'DataView'));
    out.count(isCutOut ? 0 : byteOffset);
    out.count(byteLength);
    if (!isCutOut) return this.writeObject(buffer, 0);
    // A stand-in takes the place of its buffer.
    this.placeOf({});
    this.writeBytes(view);
  }

  private writeBuffer(buffer: ArrayBuffer): void {
    const address = this.addresses?.addressOf(buffer);
    if (address === undefined) return this.writeBytes(new Uint8Array(buffer));
    this.out.tagged(Tag.Shared, address);
    this.out.count(buffer.byteLength);
  }

  private writeBytes(bytes: Uint8Array): void {
    const { length } = bytes;
    const isAttached = length >= Format.SmallestAttachment;
    this.out.tagged(isAttached ? Tag.Attachment : Tag.Buffer, length);
    if (!isAttached) return this.out.raw(bytes);
    const padding = roundUp(length, Format.Alignment) - length;
    this.attachments ??= [];
    if (padding > 0) this.attachments.push(PADDING.subarray(0, padding));
    this.attachments.push(bytes);
  }

  private writeOpaque(value: unknown): void {
    const bytes = serializeOpaque(value);
    this.out.tagged(Tag.Opaque, bytes.length);
    this.out.raw(bytes);
  }
}

function unsendable(cause: unknown): MpiError {
  return new MpiError('ERR_BUFFER', {
    problem: `the value cannot be sent: ${messageOf(cause).replace(/\.$/, '')}`,
    remedy: 'Send only what structuredClone can copy: no functions, symbols or shared memory.',
    cause,
  });
}

/** Appends the value's head to what the writer has. */
export function encodeInto(out: ByteWriter, value: unknown, addresses?: Addresses): Payload {
  const encoder = new Encoder(out, value, addresses);
  out.start = out.end;
  try {
    encoder.writeAll();
  } catch (cause) {
    throw unsendable(cause);
  }
  return { bytes: out.bytes, from: out.start, to: out.end, attachments: encoder.attachments };
}
