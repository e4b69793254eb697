import { classNamed, roundUp } from '../base/views.js';
import { joined } from '../memory/recycled.js';
import { nativePins } from '../native/binding.js';
import { ByteReader } from './bytes.js';
import { Format, type Sharing, Tag, VIEW_TYPES } from './format.js';
import { define, defineOnError, deserializeOpaque, emptyError } from './kinds.js';

/** An attachment that stays where it is keeps the whole message alive, so it must be this share of it. */
const LEAST_SHARE_KEPT = 1 / 8;

interface Shape {
  readonly keys: readonly string[];
  /** Whether no key is inherited, so that assignments do what they seem to. */
  readonly isPlain: boolean;
}

/** Reads the values that lie in some bytes. It throws on meeting anything else. */
export class Decoder {
  private readonly input: ByteReader;
  private objects: unknown[] = [];
  private shapes: Shape[] = [];
  private postponed: (() => void)[] | undefined = undefined;

  /** If nothing else will use the bytes, they are `forKeeping`, and a value may take them over. */
  constructor(
    bytes: Uint8Array,
    private readonly forKeeping: boolean,
    private readonly sharing?: Sharing,
  ) {
    this.input = new ByteReader(bytes);
  }

  decode(from: number, to: number): unknown {
    const { input } = this;
    input.seek(from, to);
    try {
      if (((input.byte() << 8) | input.byte()) !== Format.Mark)
        throw new Error('it lacks the mark');
      const value = this.read(0);
      if (this.postponed) for (const fill of this.postponed) fill();
      const padding = input.end < to ? Format.Alignment : 1;
      if (input.end - input.at >= padding) throw new Error('bytes are left over');
      return value;
    } finally {
      input.seek(0, 0);
      this.objects = [];
      this.shapes = [];
      this.postponed = undefined;
    }
  }

  private read(depth: number): unknown {
    const { input } = this;
    const tag: Tag = input.byte();
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Count:
        return input.count();
      case Tag.Double:
        return input.double();
      case Tag.Latin1:
      case Tag.Utf16:
        return input.string(tag);
      case Tag.Record:
        return this.readRecord(this.shapes[input.count()], depth);
      case Tag.RecordWithKeys:
        return this.readRecord(this.readShape(), depth);
      case Tag.List:
        return this.readList(input.count(), depth);
      case Tag.Numbers:
        return this.keep(input.doubles(input.count()));
      default:
        return this.readRarer(tag, depth);
    }
  }

  private readRarer(tag: Tag, depth: number): unknown {
    const { input } = this;
    if (tag === Tag.BigInt) return BigInt(input.string(input.byte()));
    if (tag === Tag.Date) return this.keep(new Date(input.double()));
    const count = input.count();
    const next = (): unknown => this.read((depth % Format.Deepest) + 1);
    const fill = <Shell>(shell: Shell, times: number, add: (shell: Shell) => unknown): Shell => {
      const addAll = (): void => {
        for (let left = times; left > 0; left--) add(shell);
      };
      this.keep(shell);
      if (depth === Format.Deepest) this.postpone(addAll);
      else addAll();
      return shell;
    };
    switch (tag) {
      case Tag.Again:
        return this.objects[count];
      case Tag.Opaque:
        return this.keep(deserializeOpaque(input.raw(count)));
      case Tag.Buffer:
        return this.keep(new Uint8Array(input.raw(count)).buffer);
      case Tag.Attachment:
        return this.keep(this.takeAttachment(count));
      case Tag.Shared:
        return this.keep(this.sharing!.bufferAt(count, input.count()));
      case Tag.View:
        return this.readView(VIEW_TYPES[count]);
      case Tag.Irregular:
        return fill(new Array(count), input.count(), (to) => define(to, next() as string, next()));
      case Tag.Error:
        return fill(emptyError(input.string(input.byte())), count, (error) =>
          defineOnError(error, next() as string, next()),
        );
      case Tag.Map:
        return fill(new Map(), count, (map) => map.set(next(), next()));
      case Tag.Set:
        return fill(new Set(), count, (set) => set.add(next()));
      default:
        throw new Error(`no value has the tag ${tag}`);
    }
  }

  private keep<Kept>(object: Kept): Kept {
    this.objects.push(object);
    return object;
  }

  private postpone(fill: () => void): void {
    (this.postponed ??= []).push(fill);
  }

  private readShape(): Shape {
    const { input } = this;
    const keys: string[] = [];
    let isPlain = true;
    for (let left = input.count(); left > 0; left--) {
      const key = input.string(input.byte());
      if (key in Object.prototype) isPlain = false;
      keys.push(key);
    }
    const shape = { keys, isPlain };
    this.shapes.push(shape);
    return shape;
  }

  private readRecord(shape: Shape, depth: number): object {
    const record = this.keep({});
    if (depth === Format.Deepest) this.postpone(this.fillRecord.bind(this, record, shape, 0));
    else this.fillRecord(record, shape, depth);
    return record;
  }

  private fillRecord(record: Record<string, unknown>, shape: Shape, depth: number): void {
    const { keys, isPlain } = shape;
    for (let i = 0; i < keys.length; i++) {
      const value = this.read(depth + 1);
      if (isPlain) record[keys[i]] = value;
      else define(record, keys[i], value);
    }
  }

  private readList(length: number, depth: number): unknown[] {
    const list = this.keep<unknown[]>([]);
    if (depth === Format.Deepest) this.postpone(this.fillList.bind(this, list, length, 0));
    else this.fillList(list, length, depth);
    return list;
  }

  private fillList(list: unknown[], length: number, depth: number): void {
    for (let i = 0; i < length; i++) list.push(this.read(depth + 1));
  }

  private readView(typeName: string): unknown {
    const { input, objects } = this;
    const place = objects.push(undefined) - 1;
    const offset = input.count();
    const bytes = input.count();
    const buffer = this.read(0) as ArrayBuffer;
    const type = classNamed(typeName);
    return (objects[place] = new type(buffer, offset, bytes / (type.BYTES_PER_ELEMENT ?? 1)));
  }

  private takeAttachment(length: number): ArrayBuffer {
    const { input } = this;
    const at = (input.end -= roundUp(length, Format.Alignment));
    if (at < input.at) throw new RangeError('the value is cut short');
    const part = input.bytes.subarray(at, at + length);
    const mayStay = this.forKeeping && length >= LEAST_SHARE_KEPT * part.buffer.byteLength;
    return (mayStay && nativePins()?.carveOut(part)) || (joined([part]).buffer as ArrayBuffer);
  }
}
