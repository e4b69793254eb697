import { classOf, type TypedArray, type TypedArrayClass } from '../base/views.js';
import { strided, type StridedOptions, type StridedView } from '../mpi/strided-view.js';
import { assertSame, bytesOf, type Fixture } from './fixture.js';

/** Ways to lay out so many elements, a multiple of 4, in an array four times as long. */
export const LAYOUTS: Record<string, (count: number) => StridedOptions> = {
  'a column': (count) => ({ shape: [count], stride: [4], offset: 1 }),
  'a face': (count) => ({ shape: [4, count / 4], stride: [count, 1], offset: 2 }),
  'a range': (count) => ({ shape: [2, count / 2], offset: 3 }),
  'a reversed transpose': (count) => ({
    shape: [2, count / 4, 2],
    stride: [3, -7, 1],
    offset: 2 * count,
  }),
};

/** The index of each element, by a plain loop. */
export function indexesOf({ shape, stride, offset }: StridedView): number[] {
  let indexes = [offset];
  for (let axis = 0; axis < shape.length; axis++) {
    const further: number[] = [];
    for (const index of indexes) {
      for (let step = 0; step < shape[axis]; step++) further.push(index + step * stride![axis]);
    }
    indexes = further;
  }
  return indexes;
}

/** Of one width, in which no NaN changes its bits. */
function wordsOf({ buffer, byteOffset, length, BYTES_PER_ELEMENT }: TypedArray): TypedArray {
  const type = [Uint8Array, Uint16Array, Uint32Array, BigUint64Array][Math.log2(BYTES_PER_ELEMENT)];
  return new type(buffer as ArrayBuffer, byteOffset, length);
}

/** A view, and what its array must hold. */
export class Shaped<T extends TypedArray = TypedArray> {
  readonly view: StridedView<T>;
  private readonly expected: T;

  /** It begins with `elements`, in an array that is otherwise blank. */
  constructor(
    fixture: Fixture,
    type: TypedArrayClass<T>,
    layout: string,
    count: number,
    elements?: T,
  ) {
    this.view = strided(fixture.array(type, 4 * count), LAYOUTS[layout](count));
    this.expected = new (classOf(this.view.data))(4 * count);
    bytesOf(this.expected).set(bytesOf(this.view.data));
    if (elements === undefined) return;
    this.place(elements);
    bytesOf(this.view.data).set(bytesOf(this.expected));
  }

  /** Asserts that its first elements are these, and that no other has changed. */
  assertHolds(elements: T, what: string): void {
    this.place(elements);
    assertSame(this.view.data, this.expected, what);
  }

  private place(elements: T): void {
    const [from, to] = [wordsOf(elements), wordsOf(this.expected)];
    const indexes = indexesOf(this.view);
    for (let at = 0; at < from.length; at++) to[indexes[at]] = from[at];
  }
}
