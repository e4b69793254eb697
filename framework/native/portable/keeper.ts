// The thread that holds the memory files of the portable mode, as the kernel does on Linux. A
// SharedArrayBuffer reaches another thread only in a message, and its maker may be blocked or busy.
import { workerData } from 'node:worker_threads';
import { type Answer, type Line, type Request, type Requests, weighed } from './protocol.js';

interface File {
  readonly bytes: number;
  /** By offset. */
  readonly ranges: Map<number, SharedArrayBuffer>;
  /** Once for each time that it has the file open. */
  holders: Line[];
}

const files = new Map<number, File>();
let lastFd = 0;

function fileOf(fd: number): File {
  const file = files.get(fd);
  if (file === undefined) throw new Error('its owner has closed it');
  return file;
}

function map(fd: number, offset: number, bytes: number): SharedArrayBuffer {
  const { ranges, bytes: fileBytes } = fileOf(fd);
  const known = ranges.get(offset);
  if (known !== undefined && known.byteLength >= bytes) return known;
  if (offset < 0 || offset + bytes > fileBytes) throw new Error('the range lies outside the file');
  for (const [start, { byteLength }] of ranges) {
    if (start < offset + bytes && offset < start + byteLength)
      throw new Error('in the portable mode, ranges that overlap must be the same range');
  }
  const buffer = weighed(new SharedArrayBuffer(bytes));
  ranges.set(offset, buffer);
  return buffer;
}

function keepHolders(fd: number, file: File, holders: Line[]): void {
  file.holders = holders;
  if (holders.length === 0) files.delete(fd);
}

function requestsOf(line: Line): Requests {
  return {
    admit: serve,
    create(bytes) {
      files.set(++lastFd, { bytes, ranges: new Map(), holders: [line] });
      return lastFd;
    },
    open: (fd) => void fileOf(fd).holders.push(line),
    close(fd) {
      const file = fileOf(fd);
      const at = file.holders.indexOf(line);
      if (at >= 0) keepHolders(fd, file, file.holders.toSpliced(at, 1));
    },
    map,
    discard: (fd, offset) => void fileOf(fd).ranges.delete(offset),
  };
}

function answer(requests: Requests, { name, args }: Request): Answer {
  try {
    return { value: (requests[name] as (...given: unknown[]) => unknown)(...args) };
  } catch (error) {
    return { failure: (error as Error).message };
  }
}

function serve(line: Line): void {
  const { port, isAnswered } = line;
  const requests = requestsOf(line);
  port.on('message', (request: Request) => {
    const given = answer(requests, request);
    if (!request.isAwaited) return;
    port.postMessage(given);
    Atomics.store(isAnswered, 0, 1);
    Atomics.notify(isAnswered, 0);
  });
  port.on('close', () => {
    for (const [fd, file] of files) {
      const others = file.holders.filter((holder) => holder !== line);
      keepHolders(fd, file, others);
    }
  });
}

serve(workerData as Line);
