// Numbers and strings, to and from bytes.
import { Buffer } from 'node:buffer';
import { Format, Tag } from './format.js';

const enum Size {
  Slab = 16 * 1024,
  LongestCount = 8,
  /** Short strings are cut from a text of so many bytes, which each of them may keep alive. */
  Window = 256,
}

const BEYOND_LATIN1 = /[^\0-\xff]/;

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Appends to a slab. Only the bytes from `start` on move to the next slab, so earlier ones stay valid. */
export class ByteWriter {
  bytes: Buffer = Buffer.allocUnsafeSlow(Size.Slab);
  start = 0;
  end = 0;
  private view = viewOf(this.bytes);

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.end++] = value;
  }

  /** Seven bits in each byte, the lowest first. */
  count(value: number): void {
    this.reserve(Size.LongestCount);
    const { bytes } = this;
    for (; value > 127; value = Math.floor(value / 128)) bytes[this.end++] = value | 128;
    bytes[this.end++] = value;
  }

  tagged(tag: Tag, count: number): void {
    this.byte(tag);
    this.count(count);
  }

  double(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.end, value, true);
    this.end += 8;
  }

  doubles(values: readonly number[]): void {
    this.reserve(8 * values.length);
    const { view, end } = this;
    for (let i = 0; i < values.length; i++) view.setFloat64(end + 8 * i, values[i], true);
    this.end += 8 * values.length;
  }

  raw(source: Uint8Array): void {
    this.reserve(source.length);
    this.bytes.set(source, this.end);
    this.end += source.length;
  }

  string(text: string): void {
    if (text.length <= Format.LongestShortString && this.shortLatin1(text)) return;
    const isWide = BEYOND_LATIN1.test(text);
    const length = isWide ? 2 * text.length : text.length;
    this.tagged(isWide ? Tag.Utf16 : Tag.Latin1, length);
    this.reserve(length);
    this.end += this.bytes.write(text, this.end, length, isWide ? 'utf16le' : 'latin1');
  }

  /** Goes on in a new slab that has room for so many more bytes. */
  renew(more: number): void {
    const kept = this.bytes.subarray(this.start, this.end);
    const length = kept.length + more;
    this.bytes = Buffer.allocUnsafeSlow(Math.max(Size.Slab, length + Math.min(length, 2 ** 28)));
    this.bytes.set(kept);
    this.view = viewOf(this.bytes);
    this.start = 0;
    this.end = kept.length;
  }

  private reserve(more: number): void {
    if (this.end + more > this.bytes.length) this.renew(more);
  }

  private shortLatin1(text: string): boolean {
    const { length } = text;
    this.reserve(2 + length);
    const { bytes, end } = this;
    for (let i = 0; i < length; i++) {
      const code = text.charCodeAt(i);
      if (code > 0xff) return false;
      bytes[end + 2 + i] = code;
    }
    bytes[end] = Tag.Latin1;
    bytes[end + 1] = length;
    this.end += 2 + length;
    return true;
  }
}

/** Reads from `at` to `end`, and throws where the bytes cannot be what a `ByteWriter` wrote. */
export class ByteReader {
  readonly bytes: Buffer;
  at = 0;
  end = 0;
  private readonly view: DataView;
  private window = '';
  private windowAt = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    this.view = viewOf(bytes);
  }

  seek(from: number, to: number): void {
    this.at = this.windowAt = from;
    this.end = to;
    this.window = '';
  }

  /** Returns where the next so many bytes begin. */
  take(length: number): number {
    const { at } = this;
    if (!((this.at = at + length) <= this.end)) throw new RangeError('the value is cut short');
    return at;
  }

  byte(): number {
    return this.bytes[this.take(1)];
  }

  count(): number {
    let byte = this.byte();
    let value = byte & 127;
    for (let weight = 128; byte > 127; weight *= 128) {
      byte = this.byte();
      value += (byte & 127) * weight;
    }
    return value;
  }

  double(): number {
    return this.view.getFloat64(this.take(8), true);
  }

  doubles(length: number): number[] {
    const { view } = this;
    const at = this.take(8 * length);
    const values = new Array<number>(length);
    for (let i = 0; i < length; i++) values[i] = view.getFloat64(at + 8 * i, true);
    return values;
  }

  raw(length: number): Uint8Array {
    return this.bytes.subarray(this.take(length), this.at);
  }

  string(tag: Tag): string {
    const from = this.take(this.count());
    const { at: to, bytes } = this;
    if (tag === Tag.Utf16) return bytes.toString('utf16le', from, to);
    if (to > this.windowAt + this.window.length) {
      const end = Math.max(to, Math.min(from + Size.Window, this.end));
      this.window = bytes.toString('latin1', from, end);
      this.windowAt = from;
    }
    return this.window.slice(from - this.windowAt, to - this.windowAt);
  }
}
