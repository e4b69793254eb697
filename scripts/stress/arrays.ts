import { alloc } from 'tsmpi';
import type { Numbers, NumbersClass } from './data.js';
import type { Random } from './random.js';

const GUARD_BYTES = 16;
const GUARD = 0xa5;
const MOST_IDLE = 24;

const ResizableBuffer = ArrayBuffer as new (
  bytes: number,
  options: { maxByteLength: number },
) => ArrayBuffer;

const MAKERS = {
  ordinary: (bytes: number) => new Uint8Array(bytes),
  heap: (bytes: number) => alloc(Uint8Array, bytes),
  shared: (bytes: number) => new Uint8Array(new SharedArrayBuffer(bytes)),
  resizable: (bytes: number) =>
    new Uint8Array(new ResizableBuffer(bytes, { maxByteLength: 2 * bytes }), 0, bytes),
};
type Kind = keyof typeof MAKERS;

/** Some mechanisms run only if the arrays of all ranks are of one kind. */
export const MIXTURES: readonly (readonly Kind[])[] = [
  ['ordinary'],
  ['heap'],
  ['ordinary', 'heap'],
  ['ordinary', 'ordinary', 'heap', 'heap', 'shared', 'resizable'],
];

/** Lends arrays of many kinds, fresh and reused, with guard bytes on both sides. */
export class Arrays {
  private readonly idle: Uint8Array[] = [];
  private readonly lent = new Map<Numbers, Uint8Array>();

  constructor(
    private readonly kinds: readonly Kind[],
    private readonly random: Random,
  ) {}

  /** An array with the type and contents of `model`. */
  copyOf(model: Numbers): Numbers {
    const array = this.blank(model.constructor as NumbersClass, model.length);
    array.set(model);
    return array;
  }

  blank(type: NumbersClass, length: number): Numbers {
    const { random } = this;
    const element = type.BYTES_PER_ELEMENT;
    const needed = length * element + 2 * GUARD_BYTES;
    const space = this.spaceFor(needed);
    const skipped = random.chance(0.5) ? 0 : random.below(space.length - needed + 1);
    const start = skipped - (skipped % element);
    space.fill(GUARD, start, start + needed);
    const at = space.byteOffset + start + GUARD_BYTES;
    const array = new type(space.buffer as ArrayBuffer, at, length);
    this.lent.set(array, space);
    return array;
  }

  giveBack(array: Numbers): void {
    const space = this.lent.get(array)!;
    this.lent.delete(array);
    const start = array.byteOffset - space.byteOffset;
    const end = start + array.byteLength;
    const guards = [
      ...space.subarray(start - GUARD_BYTES, start),
      ...space.subarray(end, end + GUARD_BYTES),
    ];
    if (guards.some((byte) => byte !== GUARD)) throw new Error('a byte beside an array changed');
    // A peer that still reads the array now gets a wrong answer.
    array.fill(0);
    if (this.random.chance(0.8)) this.idle.push(space);
    if (this.idle.length > MOST_IDLE) this.idle.shift();
  }

  private spaceFor(bytes: number): Uint8Array {
    const { random, idle } = this;
    const index = random.chance(0.8) ? idle.findIndex(({ length }) => length >= bytes) : -1;
    if (index >= 0) return idle.splice(index, 1)[0];
    const make = MAKERS[random.pick(this.kinds)];
    if (random.chance(0.7)) return make(bytes + random.size(8192));
    // Two arrays of one buffer, which meet in the middle of a page.
    const half = Math.ceil(bytes / 8) * 8;
    const whole = make(2 * half);
    idle.push(whole.subarray(half));
    return whole.subarray(0, half);
  }
}
