// A worker's own streams pass through the event loop, so a rank that printed and then blocked would
// show nothing. These go straight to descriptors.
import { Console } from 'node:console';
import { createReadStream, fstatSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { type Readable, Writable } from 'node:stream';
import { isatty, ReadStream, WriteStream } from 'node:tty';
import { otherRuntime } from '../../base/other-runtime.js';
import { outputDescriptors } from '../../boot/control-protocol.js';

export function writeFully(fd: number, bytes: Uint8Array): void {
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      // A child process that shares the descriptor may have made it non-blocking.
      if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

function openTerminal(fd: number): Writable {
  const stream = new WriteStream(fd) as WriteStream & { _refreshSize(): void };
  process.on('SIGWINCH', () => stream._refreshSize());
  return Object.assign(stream, { fd });
}

function openOutput(fd: number): Writable {
  if (isatty(fd)) return openTerminal(fd);
  const stream = new Writable({
    write(chunk: Buffer, _encoding, done) {
      writeFully(fd, chunk);
      done();
    },
  });
  return Object.assign(stream, { fd });
}

function openInput(): Readable {
  if (isatty(0)) return Object.assign(new ReadStream(0), { fd: 0 });
  const kind = fstatSync(0);
  const stream =
    kind.isFIFO() || kind.isSocket()
      ? new Socket({ fd: 0, writable: false })
      : createReadStream('', { fd: 0, autoClose: false });
  return Object.assign(stream, { fd: 0 });
}

function replaceStream(name: 'stdin' | 'stdout' | 'stderr', open: () => unknown): void {
  let stream: unknown;
  Object.defineProperty(process, name, { configurable: true, get: () => (stream ??= open()) });
}

export function connectStandardStreams(rank: number): void {
  // Deno writes to no other descriptors.
  const { stdout, stderr } = outputDescriptors(otherRuntime === 'Deno' ? 0 : rank);
  replaceStream('stdout', () => openOutput(stdout));
  replaceStream('stderr', () => openOutput(stderr));
  // Their own console does not write to these streams.
  if (otherRuntime) globalThis.console = new Console(process.stdout, process.stderr);
  if (rank === 0) replaceStream('stdin', openInput);
}
