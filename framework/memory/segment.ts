import { closeSync, existsSync, fstatSync, openSync } from 'node:fs';
import { MpiError, messageOf } from '../base/errors.js';
import { roundUp } from '../base/views.js';
import { isPortable, native, nativePins, type Window } from '../native/binding.js';
import { ask } from '../native/portable/files.js';
import { spendMapping } from './mapping-budget.js';

/** What a rank of the same node needs to open a segment. Plain data. */
export interface SegmentHandle {
  readonly pid: number;
  readonly fd: number;
  /** Tells the segment from a later file that got the same descriptor. */
  readonly inode: number;
}

/** Rounds up to a multiple of the system's page size. */
export function roundUpToPages(bytes: number): number {
  return roundUp(bytes, native().pageSize());
}

/** Turns the failure of a system call into `ERR_NO_MEM`. */
export function withMemory<Result>(what: string, step: () => Result): Result {
  try {
    return step();
  } catch (cause) {
    if (cause instanceof MpiError) throw cause;
    throw new MpiError('ERR_NO_MEM', { problem: `cannot ${what}: ${messageOf(cause)}`, cause });
  }
}

/** Names the causes that are no lack of memory. */
function openFileOf(pid: number, fd: number): number {
  try {
    return openSync(`/proc/${pid}/fd/${fd}`, 'r+');
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const what = `cannot open the shared memory of process ${pid}`;
    if (code === 'EACCES' || code === 'EPERM') {
      throw new MpiError('ERR_CONFIG', {
        problem: `${what}: permission is denied (${code}), as it is once a rank has changed its user or group`,
        remedy: 'Start the job as the user that it is to run as, and do not call process.setuid.',
        cause,
      });
    }
    if (code !== 'ENOENT') throw cause;
    throw existsSync('/proc/self/fd')
      ? new MpiError('ERR_PEER_EXITED', { problem: `${what}: it has ended or closed it`, cause })
      : new MpiError('ERR_CONFIG', { problem: `${what}: /proc is not mounted`, cause });
  }
}

/**
 * Zeroed shared memory without a name: a memfd. It lasts while a descriptor or a mapping of it
 * does, so nothing is left when the ranks end, however they end.
 */
export class Segment {
  private constructor(
    /** @internal */
    readonly fd: number,
    private readonly closeFile: (fd: number) => void,
  ) {}

  static create(bytes: number): Segment {
    const size = roundUpToPages(bytes);
    const fd = withMemory(`share ${size} bytes`, () => native().createMemoryFile(size));
    return new Segment(fd, native().closeMemoryFile);
  }

  /** Opens another rank's segment, which that rank must still hold open. */
  static open({ pid, fd, inode }: SegmentHandle): Segment {
    return withMemory(`open the shared memory of process ${pid}`, () => {
      if (isPortable()) {
        ask('open', fd);
        return new Segment(fd, native().closeMemoryFile);
      }
      const segment = new Segment(openFileOf(pid, fd), closeSync);
      if (fstatSync(segment.fd).ino === inode) return segment;
      segment.close();
      throw new Error('its owner has closed it');
    });
  }

  /** Maps part of another rank's segment and keeps no descriptor. */
  static attach(handle: SegmentHandle, offset: number, bytes: number): ArrayBuffer {
    const segment = Segment.open(handle);
    try {
      return segment.map(offset, bytes);
    } finally {
      segment.close();
    }
  }

  get handle(): SegmentHandle {
    return { pid: process.pid, fd: this.fd, inode: isPortable() ? 0 : fstatSync(this.fd).ino };
  }

  /**
   * `offset` is a multiple of the page size. The mapping ends when the result is collected. In the
   * portable mode it is a `SharedArrayBuffer`, and ranges that overlap must be the same range.
   */
  map(offset: number, bytes: number): ArrayBuffer {
    // Node-API would unmap it only once the program yields to the event loop.
    const addon = nativePins() ?? native();
    return withMemory(`map ${bytes} bytes`, () => {
      spendMapping();
      return addon.mapFile(this.fd, offset, bytes);
    });
  }

  /** @internal A mapping that lasts until it is closed. `populate` saves a fault for each page. */
  window(offset: number, bytes: number, populate: boolean): Window {
    return withMemory(`map ${bytes} bytes`, () =>
      native().mapWindow(this.fd, offset, bytes, populate),
    );
  }

  /** Mappings outlive this. */
  close(): void {
    this.closeFile(this.fd);
  }
}
