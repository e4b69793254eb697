import { ByteWriter } from '../values/bytes.js';
import { encodeInto } from '../values/encoder.js';
import type { Addresses } from '../values/format.js';
import type { OwnArrays } from './shared-arrays.js';
import { type Asker, Task } from './task.js';

/** Encodes tasks one after another, and notes the shared arrays in each. */
export class Packer implements Addresses {
  readonly writer = new ByteWriter();
  private shared: Map<number, ArrayBuffer> | undefined = undefined;

  constructor(private readonly arrays: OwnArrays | undefined) {}

  pack(asker: Asker, index: number, value: unknown): Task {
    const payload = encodeInto(this.writer, value, this);
    const { shared } = this;
    this.shared = undefined;
    return new Task(asker, index, payload, shared);
  }

  addressOf(buffer: ArrayBuffer): number | undefined {
    const address = this.arrays?.addressOf(buffer);
    if (address !== undefined) (this.shared ??= new Map()).set(address, buffer);
    return address;
  }
}
