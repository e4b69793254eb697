// What stands in for the core's addon where none can load: the same entries, on SharedArrayBuffer
// and Atomics. It touches nothing of Linux.
import { availableParallelism } from 'node:os';
import { threadId } from 'node:worker_threads';
import type { Addon } from '../entries.js';
import { ask, mapFile, tell } from './files.js';
import { combineRange } from './kernels.js';
import { copy } from './ranges.js';
import { NeedsAddon } from './refusal.js';
import { copyRuns, runFigures } from './runs.js';
import { createWatcher, isEventLoopAlive } from './watcher.js';

const PAGE_BYTES = 4096;

function refusing(need: string): () => never {
  return () => {
    throw new NeedsAddon(need);
  };
}

export function portableAddon(): Addon {
  const cpus = [...Array(availableParallelism()).keys()];
  const windows = refusing("reaching a peer's arrays");
  const systemCopies = refusing('copies by the kernel');
  const descriptors = refusing('pipes and terminals');
  return {
    createMemoryFile: (bytes) => ask('create', bytes),
    closeMemoryFile: (fd) => tell('close', fd),
    mapFile,
    commitRange() {},
    discardRange: (fd, offset) => tell('discard', fd, offset),
    prefault() {},
    pageSize: () => PAGE_BYTES,
    copy,
    update: copy,
    stream: copy,
    copyRuns,
    runFigures: runFigures.buffer,

    futexWait: (words, expected, milliseconds) =>
      void Atomics.wait(words, 0, expected, milliseconds),
    futexWake: (words) => void Atomics.notify(words, 0),
    createWatcher,
    isEventLoopAlive,

    getAffinity: () => [...cpus],
    isLastLevelCacheInclusive: () => false,
    yieldCpu() {},
    // JavaScript cannot tell the CPU, so no two threads seem to share one.
    currentCpu: () => threadId,

    widestInstructionSet: () => 0,
    combine: (id, left, right, out) => combineRange(id, left, 0, right, 0, out, 0, out.byteLength),
    combineRange,

    mapWindow: windows,
    lendWindow: windows,
    closeWindow: windows,
    disownWindow: windows,
    readProcess: systemCopies,
    writeProcess: systemCopies,
    createCopyThread: systemCopies,
    addressOf: systemCopies,
    allowTracer: systemCopies,
    openPipe: descriptors,
    openTerminal: descriptors,
    resizeTerminal: descriptors,
    dieWithParent: descriptors,
    setAffinity: refusing('binding ranks to cores'),
    kernels: refusing('its C code'),
  };
}
