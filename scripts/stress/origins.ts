// Memory of every origin that a program may pass. What lies beside it, or outlives it, is checked.
import { openSync, read, readSync } from 'node:fs';
import { createContext, runInContext } from 'node:vm';
import koffi from 'koffi';
import { alloc } from 'tsmpi';

const KEPT = 0x5a;
const MOST_KEPT = 32;
const FILE_BYTES = 2 ** 19;
const WASM_PAGE_BYTES = 2 ** 16;

/** Memory from which arrays are lent. */
export interface Space {
  readonly bytes: Uint8Array;
  /** An array of it is about to be passed. */
  onLent?(): void;
  /** The program will not use it again. */
  retire?(): void;
}

declare const WebAssembly: { Memory: new (size: { initial: number }) => { buffer: ArrayBuffer } };
const ResizableBuffer = ArrayBuffer as new (
  bytes: number,
  options: { maxByteLength: number },
) => ArrayBuffer;

const realm = createContext();
const file = openSync(process.execPath, 'r');
const fileStart = Buffer.alloc(FILE_BYTES);
readSync(file, fileStart, 0, FILE_BYTES, 0);
// Large enough for a slice of it to be adopted.
Buffer.poolSize = 2 ** 19;

/** A native library's memory, of which the program has dropped every view. */
const kept: { pointer: unknown; length: number }[] = [];

function viewOf(pointer: unknown, length: number): Uint8Array {
  return new Uint8Array(koffi.view(pointer, length));
}

/** Checks and frees all but the newest `most`. */
export function checkKeptMemory(most: number): void {
  for (const { pointer, length } of kept.splice(0, kept.length - most)) {
    if (viewOf(pointer, length).some((byte) => byte !== KEPT)) {
      throw new Error("a byte of a native library's memory changed");
    }
    koffi.free(pointer);
  }
}

function foreign(length: number, retire: (pointer: unknown) => void): Space {
  const pointer: unknown = koffi.alloc('uint8_t', length);
  return { bytes: viewOf(pointer, length), retire: () => retire(pointer) };
}

function foreignKept(length: number): Space {
  return foreign(length, (pointer) => {
    viewOf(pointer, length).fill(KEPT);
    kept.push({ pointer, length });
    checkKeptMemory(MOST_KEPT);
  });
}

function ofOtherRealm(length: number): Space {
  const bytes = runInContext(`new Uint8Array(${length})`, realm) as Uint8Array;
  const buffer = bytes.buffer as { transfer?(length: number): unknown };
  return { bytes, retire: () => void buffer.transfer?.(3 * length) };
}

/** The thread pool fills the rest of the buffer while the array is in use. */
function besideFileRead(length: number): Space {
  const whole = Buffer.alloc(length + FILE_BYTES);
  const rest = whole.subarray(length);
  let isReading = false;
  const onLent = (): void => {
    if (isReading) return;
    isReading = true;
    read(file, rest.fill(0), 0, FILE_BYTES, 0, () => {
      if (!rest.equals(fileStart)) throw new Error('a file read beside an array lost bytes');
      isReading = false;
    });
  };
  return { bytes: whole.subarray(0, length), onLent };
}

function webAssembly(length: number): Space {
  const { buffer } = new WebAssembly.Memory({ initial: Math.ceil(length / WASM_PAGE_BYTES) });
  return { bytes: new Uint8Array(buffer, 0, length) };
}

function resizable(length: number): Space {
  const buffer = new ResizableBuffer(length, { maxByteLength: 2 * length });
  return { bytes: new Uint8Array(buffer, 0, length) };
}

export const ORIGINS = {
  ordinary: (length) => ({ bytes: new Uint8Array(length) }),
  heap: (length) => ({ bytes: alloc(Uint8Array, length) }),
  shared: (length) => ({ bytes: new Uint8Array(new SharedArrayBuffer(length)) }),
  pooled: (length) => ({ bytes: Buffer.allocUnsafe(length) }),
  foreignFreed: (length) => foreign(length, koffi.free),
  foreignKept,
  ofOtherRealm,
  besideFileRead,
  webAssembly,
  resizable,
} satisfies Record<string, (length: number) => Space>;

export type Origin = keyof typeof ORIGINS;
