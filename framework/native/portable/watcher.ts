// A doorbell's way into the event loop, and a way to learn whether that loop has other work.
import { MessageChannel } from 'node:worker_threads';
import { otherRuntime } from '../../base/other-runtime.js';
import type { Watcher } from '../entries.js';
import { mapFile } from './files.js';

const ASLEEP = 1;

interface AsyncAtomics {
  waitAsync(words: Int32Array, index: number, value: number): { value: Promise<string> | string };
}

let isHooked = false;
let isAsked = false;
let hasRunDry = false;
let onDry: (() => void) | undefined;

/** The program is not to see a `beforeExit` that only this has caused. */
function hookBeforeExit(): void {
  const hooks = process as { emit: (event: unknown, ...args: unknown[]) => boolean };
  const { emit } = hooks;
  hooks.emit = function (event, ...args) {
    if (event !== 'beforeExit' || onDry === undefined) return emit.call(this, event, ...args);
    hasRunDry = true;
    onDry();
    return false;
  };
  isHooked = true;
}

/**
 * JavaScript cannot ask libuv. So from now on the watcher that is kept alive next lets the loop run
 * dry, if it will, and catches it before the thread ends. The first answer is always yes.
 */
export function isEventLoopAlive(): boolean {
  if (otherRuntime) return true;
  if (!isHooked) hookBeforeExit();
  isAsked = true;
  return !hasRunDry;
}

export function createWatcher(doorbellFd: number, onRing: () => void): Watcher {
  const bell = new Int32Array(mapFile(doorbellFd, 0, Int32Array.BYTES_PER_ELEMENT), 0, 1);
  // A wait on shared memory does not keep the event loop alive.
  const anchor = new MessageChannel();
  anchor.port1.on('message', () => {}).unref();
  const hold = (): void => anchor.port1.ref();
  let letsRunDry = false;
  return {
    arm() {
      const { value } = (Atomics as unknown as AsyncAtomics).waitAsync(bell, 0, ASLEEP);
      if (typeof value === 'string') setImmediate(onRing);
      else void value.then(onRing);
    },
    keepAlive(wanted) {
      if (onDry === hold) onDry = undefined;
      letsRunDry ||= isAsked;
      isAsked = false;
      if (wanted && !letsRunDry) return hold();
      anchor.port1.unref();
      if (!wanted) return;
      onDry = hold;
      hasRunDry = false;
    },
  };
}
