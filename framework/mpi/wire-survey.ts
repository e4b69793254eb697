// A quick reading of what V8's serializer wrote, to find the rare value that it does not serve.

/** V8 reads by recursion, which takes more stack than writing did. Any receiver has this much. */
const DEEPEST = 100;
/** The tag and the version. */
const HEADER_BYTES = 2;
/** As `ValueWriter` writes a view. */
const PARTS_OF_VIEW = 4;

/** What a tag of V8's format, version 15, begins. */
const enum Item {
  /** An error, or something new. */
  Unknown,
  Padding,
  Constant,
  Integer,
  Double,
  Bytes,
  BigInt,
  RegExp,
  ResizableBuffer,
  /** A boxed string, which a string follows. */
  Box,
  View,
  Container,
  List,
  EndOfObject,
  EndOfEntries,
  EndOfSparseList,
  EndOfDenseList,
}

const TAGS: [tags: string, Item][] = [
  ['\0', Item.Padding],
  ['-_0TFyx', Item.Constant],
  ['IU^', Item.Integer],
  ['NDn', Item.Double],
  ['S"cB', Item.Bytes],
  ['Zz', Item.BigInt],
  ['R', Item.RegExp],
  ['~', Item.ResizableBuffer],
  ['s', Item.Box],
  ['\\', Item.View],
  ["o;'", Item.Container],
  ['aA', Item.List],
  ['{', Item.EndOfObject],
  [':,', Item.EndOfEntries],
  ['@', Item.EndOfSparseList],
  ['$', Item.EndOfDenseList],
];
const ITEMS = new Uint8Array(256);
for (const [tags, item] of TAGS) for (const tag of tags) ITEMS[tag.charCodeAt(0)] = item;

class Survey {
  private at = HEADER_BYTES;
  private depth = 0;
  /** The values that are due and have not come. V8 silently leaves out a WebAssembly module. */
  private missing = 1;

  constructor(private readonly bytes: Uint8Array) {}

  passes(): boolean {
    const { bytes } = this;
    while (this.at < bytes.length) {
      const item: Item = ITEMS[bytes[this.at++]];
      if (item === Item.Unknown || this.depth > DEEPEST) return false;
      if (item >= Item.EndOfObject) this.endContainer(item);
      else if (item !== Item.Padding) this.beginValue(item);
    }
    return this.missing === 0;
  }

  private beginValue(item: Item): void {
    this.missing--;
    switch (item) {
      case Item.Integer:
        return void this.readNumber();
      case Item.Double:
        return this.skip(8);
      case Item.Bytes:
        return this.skip(this.readNumber());
      case Item.BigInt:
        return this.skip(Math.floor(this.readNumber() / 2));
      case Item.RegExp:
        this.skip(this.bytes[this.at] === 0 ? 2 : 1);
        this.skip(this.readNumber());
        return void this.readNumber();
      case Item.ResizableBuffer: {
        const length = this.readNumber();
        this.readNumber();
        return this.skip(length);
      }
      case Item.Box:
        return void this.missing++;
      case Item.View:
        return void (this.missing += PARTS_OF_VIEW);
      case Item.List:
        this.readNumber();
        return void this.depth++;
      case Item.Container:
        return void this.depth++;
    }
  }

  private endContainer(item: Item): void {
    this.depth--;
    const count = this.readNumber();
    const length = item >= Item.EndOfSparseList ? this.readNumber() : 0;
    this.missing += item === Item.EndOfEntries ? count : 2 * count;
    if (item === Item.EndOfDenseList) this.missing += length;
  }

  private skip(bytes: number): void {
    this.at += bytes;
  }

  private readNumber(): number {
    let number = 0;
    for (let weight = 1; ; weight *= 128) {
      const byte = this.bytes[this.at++];
      number += (byte & 127) * weight;
      if (!(byte >= 128)) return number;
    }
  }
}

/** Whether a serialized value is complete and shallow, and holds no `Error`. */
export function arrivesWhole(bytes: Uint8Array): boolean {
  return new Survey(bytes).passes();
}
