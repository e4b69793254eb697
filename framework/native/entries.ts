/** Calls back on the event loop when a rank's doorbell rings. */
export interface Watcher {
  arm(): void;
  keepAlive(wanted: boolean): void;
}

/** Memory that the addon addresses by a byte offset and a length. */
export type Operand = ArrayBufferView | Window;

declare const windowBrand: unique symbol;
/** Names memory that only the addon can reach, such as a peer's array. */
export type Window = number & { readonly [windowBrand]: true };

/** The Node-API addon. Every entry checks its arguments and throws rather than leave a buffer. */
export interface Addon {
  createMemoryFile(bytes: number): number;
  closeMemoryFile(fd: number): void;
  mapFile(fd: number, offset: number, bytes: number): ArrayBuffer;
  commitRange(fd: number, offset: number, bytes: number): void;
  discardRange(fd: number, offset: number, bytes: number): void;
  /** Saves a fault at the first touch of each page. */
  prefault(view: ArrayBufferView): void;
  mapWindow(fd: number, offset: number, bytes: number, populate: boolean): Window;
  lendWindow(view: ArrayBufferView): Window;
  closeWindow(window: Window): void;
  /** The window outlives this thread, and nobody can close it. */
  disownWindow(window: Window): void;
  copy(
    target: Operand,
    targetOffset: number,
    source: Operand,
    sourceOffset: number,
    bytes: number,
  ): void;
  /** As `copy`, but it writes nothing if the two are equal. */
  update(target: Operand, targetAt: number, source: Operand, sourceAt: number, n: number): void;
  /** Copies the bytes that `runFigures` name. */
  copyRuns(target: Operand, source: Operand): void;
  readonly runFigures: ArrayBuffer;
  pageSize(): number;

  futexWait(words: Int32Array, expected: number, milliseconds: number): void;
  futexWake(words: Int32Array): void;
  createWatcher(doorbellFd: number, onRing: () => void): Watcher;
  isEventLoopAlive(): boolean;

  /** Returns 0 or an errno, as does `writeProcess`. */
  readProcess(pid: number, address: number, into: ArrayBufferView, at: number, n: number): number;
  writeProcess(pid: number, address: number, from: ArrayBufferView, at: number, n: number): number;
  createCopyThread(doorbellFd: number, cpuMask: Uint8Array): CopyThread;
  addressOf(view: ArrayBufferView): number;
  allowTracer(pid: number): void;

  openPipe(): [reading: number, writing: number];
  openTerminal(): [reading: number, writing: number];
  resizeTerminal(reading: number, columns: number, rows: number): void;

  getAffinity(): number[];
  setAffinity(cpus: readonly number[]): void;
  isLastLevelCacheInclusive(): boolean;
  yieldCpu(): void;
  currentCpu(): number;
  dieWithParent(socket: number): void;

  widestInstructionSet(): number;
  /** What `read_kernels` takes, in the C of another addon. */
  kernels(): unknown;
  combine(id: number, left: ArrayBufferView, right: ArrayBufferView, out: ArrayBufferView): void;
  combineRange(
    id: number,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): void;
  /** As `copy`, with stores that bypass the cache. */
  stream(target: Operand, targetAt: number, source: Operand, sourceAt: number, n: number): void;
}

/** The optional addon that controls the lifetime of buffers, by V8's own API. */
export interface PinsAddon {
  /** Gives no slot for memory that could go all the same. */
  pin(view: ArrayBufferView, isWritten: boolean): number | undefined;
  hold(view: ArrayBufferView, isWritten: boolean): number;
  unpin(slot: number): void;
  keepForEver(slot: number): void;
  isLastHolder(slot: number): boolean;
  isBeingWritten(view: ArrayBufferView): boolean;
  canAdopt(view: ArrayBufferView): boolean;
  /** Returns the offset that it came to. */
  adopt(slot: number, fd: number, from: number, to: number): number;

  mapFile(fd: number, offset: number, bytes: number): ArrayBuffer;
  openHeap(fd: number, offset: number, bytes: number, granuleBytes: number): number;
  carve(heap: number, at: number, bytes: number, shared: boolean): ArrayBuffer;
  takeCollected(heap: number): number[];
  collectGarbage(): void;

  recycledBuffer(bytes: number): ArrayBuffer | undefined;
  /** Nothing may transfer the view's own buffer afterwards. */
  carveOut(view: ArrayBufferView): ArrayBuffer | undefined;
}

/** copy_thread.c describes each method. */
export interface CopyThread {
  post(pid: number, address: number, local: ArrayBufferView, writes: number): boolean;
  help(): boolean;
  reap(): number | undefined;
  close(): void;
}
