import type { Operand } from '../entries.js';

/** Up to here, the built-in copy is the quicker. */
const LONGEST_SHORT_BYTES = 1024;
const { fill } = Buffer.prototype as { fill: (this: Uint8Array, pattern: Uint8Array) => void };

/** There are no windows in the portable mode, so an operand is a view. */
export function viewOf(operand: Operand, at: number, bytes: number): ArrayBufferView {
  const view = operand as ArrayBufferView;
  if (at >= 0 && bytes >= 0 && at + bytes <= view.byteLength) return view;
  throw new RangeError('the range lies outside the buffer');
}

export function bytesIn(operand: Operand, at: number, bytes: number): Uint8Array {
  const { buffer, byteOffset } = viewOf(operand, at, bytes);
  return new Uint8Array(buffer, byteOffset + at, bytes);
}

export function copy(
  target: Operand,
  targetAt: number,
  source: Operand,
  sourceAt: number,
  bytes: number,
): void {
  if (bytes === 0) return;
  const to = bytesIn(target, targetAt, bytes);
  const from = bytesIn(source, sourceAt, bytes);
  // V8 copies shared memory a word or even a byte at a time. Node's `fill` is a plain memcpy.
  if (bytes <= LONGEST_SHORT_BYTES || to.buffer === from.buffer) to.set(from);
  else fill.call(to, from);
}
