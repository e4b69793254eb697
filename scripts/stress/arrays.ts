import type { Numbers, NumbersClass } from './data.js';
import { type Origin, ORIGINS, type Space } from './origins.js';
import type { Random } from './random.js';

const GUARD_BYTES = 16;
const GUARD = 0xa5;
const MOST_IDLE = 24;

/** Some mechanisms run only if the arrays of all ranks are of one origin. */
export const MIXTURES: readonly (readonly Origin[])[] = [
  ['ordinary'],
  ['heap'],
  ['ordinary', 'heap'],
  ['ofOtherRealm', 'pooled', 'besideFileRead'],
  ['ordinary', 'foreignKept', 'foreignFreed'],
  Object.keys(ORIGINS) as Origin[],
];

/** Lends arrays of many origins, fresh and reused, with guard bytes on both sides. */
export class Arrays {
  private readonly idle: Space[] = [];
  private readonly lent = new Map<Numbers, Space>();

  constructor(
    private readonly origins: readonly Origin[],
    private readonly random: Random,
  ) {}

  blank(type: NumbersClass, length: number): Numbers {
    const { random } = this;
    const element = type.BYTES_PER_ELEMENT;
    const needed = length * element + 2 * GUARD_BYTES;
    const space = this.spaceFor(needed);
    const { bytes } = space;
    const skipped = random.chance(0.5) ? 0 : random.below(bytes.length - needed + 1);
    const start = skipped - (skipped % element);
    bytes.fill(GUARD, start, start + needed);
    const at = bytes.byteOffset + start + GUARD_BYTES;
    const array = new type(bytes.buffer as ArrayBuffer, at, length);
    this.lent.set(array, space);
    space.onLent?.();
    return array;
  }

  giveBack(array: Numbers): void {
    const space = this.lent.get(array)!;
    this.lent.delete(array);
    const start = array.byteOffset - space.bytes.byteOffset;
    const end = start + array.byteLength;
    const guards = [
      ...space.bytes.subarray(start - GUARD_BYTES, start),
      ...space.bytes.subarray(end, end + GUARD_BYTES),
    ];
    if (guards.some((byte) => byte !== GUARD)) throw new Error('a byte beside an array changed');
    // A peer that still reads the array now gets a wrong answer.
    array.fill(0);
    if (this.random.chance(0.8)) this.idle.push(space);
    else space.retire?.();
    if (this.idle.length > MOST_IDLE) this.idle.shift()!.retire?.();
  }

  private spaceFor(length: number): Space {
    const { random, idle } = this;
    const index = random.chance(0.8) ? idle.findIndex(({ bytes }) => bytes.length >= length) : -1;
    if (index >= 0) return idle.splice(index, 1)[0];
    const make: (length: number) => Space = ORIGINS[random.pick(this.origins)];
    if (random.chance(0.7)) return make(length + random.size(8192));
    // Two arrays of one buffer, which meet in the middle of a page.
    const half = Math.ceil(length / 8) * 8;
    const whole = make(2 * half);
    let users = 2;
    const retire = (): void => (--users === 0 ? whole.retire?.() : undefined);
    idle.push({ ...whole, bytes: whole.bytes.subarray(half), retire });
    return { ...whole, bytes: whole.bytes.subarray(0, half), retire };
  }
}
