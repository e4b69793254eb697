import { classOf, lengthOf, NO_BYTES, type TypedArray, typeNameOf } from '../base/views.js';

/** A temporary array that is reused from call to call, and grows to the largest asked of it. */
export class Scratch {
  private memory: ArrayBuffer = NO_BYTES.buffer;
  private view: TypedArray = NO_BYTES;

  /** An array of `model`'s type, with whatever the last call left in it. */
  like<T extends TypedArray>(model: T, length: number = lengthOf(model)): T {
    const { view } = this;
    if (lengthOf(view) === length && typeNameOf(view) === typeNameOf(model)) return view as T;
    const type = classOf(model);
    const bytes = length * type.BYTES_PER_ELEMENT;
    if (bytes > this.memory.byteLength) this.memory = new ArrayBuffer(bytes);
    return (this.view = new type(this.memory, 0, length));
  }
}
