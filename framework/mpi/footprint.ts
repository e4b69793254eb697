import { byteLengthOf, type TypedArray, typeNameOf } from '../base/views.js';
import { Strided } from '../memory/strided.js';

/** The arrays of a call that was checked once, and their sizes then. */
export class Footprint {
  private readonly arrays: TypedArray[] = [];
  private readonly sizes: readonly number[];

  /** It passes over what is neither an array nor a view. */
  constructor(buffers: readonly unknown[]) {
    for (const buffer of buffers) {
      if (buffer instanceof Strided) this.arrays.push(buffer.span);
      else if (typeNameOf(buffer) !== undefined) this.arrays.push(buffer as TypedArray);
    }
    this.sizes = this.arrays.map(byteLengthOf);
  }

  /** False once a buffer has been transferred or resized. */
  get isIntact(): boolean {
    const { arrays, sizes } = this;
    for (let at = 0; at < arrays.length; at++)
      if (byteLengthOf(arrays[at]) !== sizes[at]) return false;
    return true;
  }
}
