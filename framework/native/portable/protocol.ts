// What a thread asks of the keeper. A file is a number, and each range that is mapped a buffer.
import type { MessagePort } from 'node:worker_threads';

/** A thread's line to the keeper. */
export interface Line {
  readonly port: MessagePort;
  /** Set once the answer is in the port, so that the thread can block for it. */
  readonly isAnswered: Int32Array;
}

export interface Requests {
  /** Serves another thread too. */
  admit(line: Line): void;
  create(bytes: number): number;
  open(fd: number): void;
  close(fd: number): void;
  map(fd: number, offset: number, bytes: number): SharedArrayBuffer;
  discard(fd: number, offset: number): void;
}

export interface Request {
  readonly name: keyof Requests;
  readonly args: unknown[];
  readonly isAwaited: boolean;
}

export type Answer = { readonly value: unknown } | { readonly failure: string };

const ballast = new WeakMap<object, ArrayBuffer>();
const LEAST_WEIGHED_BYTES = 64 * 1024;

/**
 * V8 does not count shared memory when it decides to collect, so a loop could fill the machine with
 * dropped buffers. Each therefore holds an ordinary one of its size, which is never touched.
 */
export function weighed(buffer: SharedArrayBuffer): SharedArrayBuffer {
  const { byteLength } = buffer;
  if (byteLength >= LEAST_WEIGHED_BYTES) ballast.set(buffer, new ArrayBuffer(byteLength));
  return buffer;
}
