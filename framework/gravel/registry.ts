import { MpiError } from '../base/errors.js';
import { bufferOf, byteLengthOf, byteOffsetOf, type TypedArray } from '../base/views.js';
import { nativePins } from '../native/binding.js';

/** Memory that may be announced. It stays as it is: the program may still be filling it. */
export class Registration {
  announcements = 0;
  readonly buffer: ArrayBuffer;
  readonly from: number;
  readonly bytes: number;

  constructor(array: TypedArray) {
    this.buffer = bufferOf(array);
    this.from = byteOffsetOf(array);
    this.bytes = byteLengthOf(array);
    requireHoldable(this.buffer);
  }

  covers(array: TypedArray): boolean {
    const skip = byteOffsetOf(array) - this.from;
    return skip >= 0 && skip + byteLengthOf(array) <= this.bytes;
  }
}

function requireHoldable(buffer: ArrayBuffer): void {
  if (nativePins() === null) {
    throw new MpiError('ERR_CONFIG', {
      problem: 'Gravel needs the addon that pins buffers, and none fits this Node',
      remedy: "Install a C++ compiler and Node's headers; it is then built on first use.",
    });
  }
  if (!(buffer as { resizable?: boolean }).resizable) return;
  throw new MpiError('ERR_BUFFER', {
    problem: 'a resizable buffer cannot be registered, since shrinking it would free its pages',
  });
}

/** What one `Gravel` has registered. */
export class Registry {
  private readonly byBuffer = new Map<ArrayBuffer, Registration[]>();

  add(array: TypedArray): void {
    const registration = new Registration(array);
    this.byBuffer.set(registration.buffer, [...this.on(array), registration]);
  }

  remove(array: TypedArray): void {
    const all = this.on(array);
    const found = all.findLast((one) => one.covers(array) && one.bytes === byteLengthOf(array));
    if (found === undefined) {
      const remedy = 'Give deregister the same range as register.';
      throw new MpiError('ERR_BUFFER', { problem: 'this array is not registered', remedy });
    }
    if (found.announcements > 0) {
      const problem = 'this array is announced to a peer that has not finished with it';
      throw new MpiError('ERR_BUFFER', { problem, remedy: 'Wait for its request first.' });
    }
    if (all.length === 1) this.byBuffer.delete(found.buffer);
    else all.splice(all.indexOf(found), 1);
  }

  covering(array: TypedArray, role: string): Registration {
    const found = this.on(array).find((one) => one.covers(array));
    if (found !== undefined) return found;
    throw new MpiError('ERR_BUFFER', {
      problem: `${role} is not in registered memory`,
      remedy: 'Call gravel.register on it, or on an array that contains it.',
    });
  }

  clear(): void {
    this.byBuffer.clear();
  }

  private on(array: TypedArray): Registration[] {
    return this.byBuffer.get(bufferOf(array)) ?? [];
  }
}
