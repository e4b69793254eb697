import type { TypedArray } from '../base/views.js';
import type { Operand } from '../native/binding.js';
import type { Blocks } from './blocks.js';

/** An associative operator, as the algorithms see it. */
export interface Reduction {
  readonly commutative: boolean;
  readonly isBuiltIn: boolean;
  /** It works on groups of this many elements, which an algorithm must not split. */
  readonly width: number;
  /** @internal Its index in `KERNEL_OPERATORS`, or `NO_KERNEL`. */
  readonly kernel: number;
  /**
   * `out = left ∘ right`, for arrays of one type and length. `out` may be either
   * input, or another view of the same elements.
   */
  combine(left: TypedArray, right: TypedArray, out: TypedArray): void;
  /**
   * The same for `bytes` bytes from a byte offset into each operand. They hold whole groups of
   * elements of `model`'s type, whatever the type of the view that reaches them.
   */
  combineRange(
    model: TypedArray,
    left: Operand,
    leftAt: number,
    right: Operand,
    rightAt: number,
    out: Operand,
    outAt: number,
    bytes: number,
  ): void;
}

type Buf = TypedArray;
/** A buffer that only the root has. */
type RootBuf = TypedArray | undefined;

/**
 * The collectives, with checked arguments. In a reduction `send === recv` means in place, and
 * otherwise the two do not overlap. Elsewhere they overlap only where a rank's own block is already
 * where it belongs. No algorithm writes to `send`.
 */
export interface Collectives {
  barrier(): void;
  bcast(buffer: Buf, root: number): void;
  reduce(send: Buf, recv: RootBuf, op: Reduction, root: number): void;
  allreduce(send: Buf, recv: Buf, op: Reduction): void;
  /** Never in place. `send` holds one block of `recv`'s length for each rank. */
  reduceScatter(send: Buf, recv: Buf, op: Reduction): void;
  scan(send: Buf, recv: Buf, op: Reduction): void;
  /** Leaves `recv` alone on rank 0. */
  exscan(send: Buf, recv: Buf, op: Reduction): void;
  gather(send: Buf, recv: RootBuf, root: number): void;
  gatherv(send: Buf, recv: RootBuf, blocks: Blocks | undefined, root: number): void;
  scatter(send: RootBuf, recv: Buf, root: number): void;
  scatterv(send: RootBuf, blocks: Blocks | undefined, recv: Buf, root: number): void;
  allgather(send: Buf, recv: Buf): void;
  allgatherv(send: Buf, recv: Buf, blocks: Blocks): void;
  alltoall(send: Buf, recv: Buf): void;
  alltoallv(send: Buf, sendBlocks: Blocks, recv: Buf, recvBlocks: Blocks): void;
}
