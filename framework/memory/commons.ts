import { MpiError } from '../base/errors.js';
import { native } from '../native/binding.js';
import { roundUpToPages, type Segment } from './segment.js';

/** The first page: the bytes handed out, then a name's hash and its place for each area. */
const enum Directory {
  Used = 0,
  FirstEntry = 2,
  Words = 1024,
}

const NO_ROOM = -1;

export function commonsBytes(ranks: number): number {
  return 2 ** 24 + ranks * 2 ** 18;
}

/** FNV-1a, never zero. */
function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (const byte of Buffer.from(name)) hash = Math.imul(hash ^ byte, 0x01000193);
  return hash | 1;
}

/** Named areas that all ranks of a node find without a message. The first to ask makes one. */
export class Commons {
  private directory: Int32Array | undefined;

  constructor(
    private readonly file: Segment,
    private readonly bytes: number,
  ) {}

  area(name: string, bytes: number): ArrayBuffer {
    const offset = this.place(hashOf(`${name} ${bytes}`), roundUpToPages(bytes));
    if (offset !== NO_ROOM) return this.file.map(offset, bytes);
    const problem = `the node's ${this.bytes} common bytes have no room for ${bytes} for ${name}`;
    throw new MpiError('ERR_NO_MEM', { problem, remedy: 'Use a Segment for so much.' });
  }

  private place(hash: number, bytes: number): number {
    const words = (this.directory ??= new Int32Array(this.file.map(0, Directory.Words * 4)));
    for (let entry = Directory.FirstEntry; entry < Directory.Words; entry += 2) {
      const found = Atomics.compareExchange(words, entry, 0, hash);
      if (found === 0) Atomics.store(words, entry + 1, this.claim(words, bytes));
      else if (found !== hash) continue;
      // The rank that took the entry is a few instructions from filling it.
      while (Atomics.load(words, entry + 1) === 0) native().yieldCpu();
      return words[entry + 1];
    }
    return NO_ROOM;
  }

  private claim(words: Int32Array, bytes: number): number {
    if (bytes > this.bytes) return NO_ROOM;
    const offset = native().pageSize() + Atomics.add(words, Directory.Used, bytes);
    return offset > 0 && offset + bytes <= this.bytes ? offset : NO_ROOM;
  }
}
