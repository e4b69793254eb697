import { getSystemErrorName } from 'node:util';
import type { TypedArray } from '../base/views.js';
import { native } from '../native/binding.js';

/** Where an array lies in its process. It means something only to `ProcessMemory`. */
export type MemoryLocation = number;

function errorName(errno: number): string | undefined {
  return errno === 0 ? undefined : getSystemErrorName(-errno);
}

/** Another process's memory, reached by Cross Memory Attach: one system call for each copy. */
export class ProcessMemory {
  constructor(private readonly pid: number) {}

  /** The caller must keep the array from being freed while a peer holds the location. */
  static locate(array: TypedArray): MemoryLocation {
    return native().addressOf(array);
  }

  /** Lets the descendants of one process, and no others, reach this process under Yama. */
  static admitDescendantsOf(pid: number): void {
    native().allowTracer(pid);
  }

  /** Copies the same range of the remote array to `local`. Returns the error's name, if any. */
  read(remote: MemoryLocation, local: TypedArray, from: number, to: number): string | undefined {
    return errorName(native().readProcess(this.pid, remote + from, local, from, to - from));
  }

  write(remote: MemoryLocation, local: TypedArray, from: number, to: number): string | undefined {
    return errorName(native().writeProcess(this.pid, remote + from, local, from, to - from));
  }
}
