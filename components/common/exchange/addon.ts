import { nativeAddon } from '../../../framework/native/binding.js';

/** A call that has not ended is named by an id. Running one leaves its `Status` in the words. */
export interface ExchangeAddon {
  readonly callWords: ArrayBuffer;
  readonly callFigures: ArrayBuffer;
  /** `firstId` is added to each id of a kernel. */
  useKernels(kernels: unknown, firstId: number): void;
  openMailbox(
    outbound: Uint8Array,
    doorbell: Int32Array,
    cells: number,
    dataBytes: number,
    inbound: Uint8Array,
    peer: number,
    peerFile?: number,
    heapFile?: number,
  ): void;
  /** The call that the words describe. */
  startCall(send: unknown, recv: unknown): void;
  lendArray(id: number, offset: number, isInHeap: boolean): void;
  continueCall(send: unknown, recv: unknown, id: number, microseconds: number): void;
  awaitedRanks(id: number): number[];
  giveUpOn(id: number, rank: number): void;
  dropCall(id: number): void;
}

export const loadAddon = nativeAddon<ExchangeAddon>(import.meta.url);

export const enum Word {
  Status,
  /** A sum of `Flag`s. */
  Form,
  Root,
  Microseconds,
  /** Of the call that was started last, unless it has ended. */
  Id,
  Context,
  /** Those of the next blocking call, and of the next non-blocking one. */
  Numbers,
  Rank = Numbers + 2,
  Size,
  Members,
}

export const enum Figure {
  Limit,
  MostUnshared,
  Copied,
  Failure,
  /** The length of a list. Blocks are a list of counts and one of offsets. */
  List = 1024,
  SendBlocks = Failure + 5,
  RecvBlocks = SendBlocks + 2 * List,
}

export const enum Status {
  Done,
  Moved,
  Waiting,
  Failed,
  Refused,
  /** It is only planned, so that its send array can be lent first. */
  WouldLend,
}

export const enum Flag {
  IsChecked = 1,
  /** The program gave one array for both. */
  IsInPlace = 2,
  HasSendCounts = 4,
  HasRecvCounts = 8,
  HasSendOffsets = 16,
  HasRecvOffsets = 32,
  /** These are multiplied by an `Operation`, an element's bytes, and the two indexes of a kernel. */
  Operation = 1 << 6,
  ElementBytes = 1 << 11,
  Type = 1 << 15,
  Operator = 1 << 19,
}

export const enum Spin {
  /** The call is only planned. */
  BehindOthers = -1,
}
