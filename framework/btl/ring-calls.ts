// How ring.ts drives the rings of native/rings/links.c, or those of portable-links.ts.
import type { TypedArray } from '../base/views.js';

/** The calls take their numbers from `ringWords`, and leave their results there. */
export interface RingAddon {
  readonly ringWords: ArrayBuffer;
  openWriter(memory: Uint8Array, doorbell: Int32Array, cells: number, dataBytes: number): number;
  openReader(memory: Uint8Array, doorbell: Int32Array, cells: number, dataBytes: number): number;
  closeRings(): void;
  sendFragment(payload: TypedArray, offset: number): void;
  awaitRoom(): void;
  mayLose(array: TypedArray): boolean;
  startPush(source: TypedArray, bytes: number): void;
  startPull(target: TypedArray, bytes: number, mayGiveUp: boolean): void;
  stopPush(): number;
  nextFragment(): void;
  releaseFragment(): void;
  takeFragment(target: TypedArray): void;
}

export const enum Word {
  Ring,
  Kind,
  A,
  B,
  C,
  Bytes,
  At,
  Microseconds,
  IsLastLook,
  Count,
}

export const enum Answer {
  None = -1,
  Moved = -2,
}

export const enum Stream {
  /** The kind of fragment that stands for the end of one. */
  Ended = -1,
  HighWord = 2 ** 30,
}
