import { operandBytes, slice, wholeOperands } from 'tsmpi/plugin/algorithms';
import {
  type CollContext,
  elementBytesOf,
  type Reduction,
  type TypedArray,
  typeNameOf,
} from 'tsmpi/plugin/contract';
import { PartitionedReductions, UserBuffers } from 'tsmpi/plugin/shared-collectives';

/** A rank stages one piece of its input and one of its output, which stay in its cache. */
const PIECE_BYTES = 256 * 1024;

/** Whether the bits of a result depend on the order in which the ranks' operands are combined. */
export function dependsOnOrder(array: TypedArray, ranks: number): boolean {
  return ranks > 2 && typeNameOf(array)!.startsWith('Float');
}

/**
 * The same partitioned reduction, on copies. Another component would round differently, and a
 * result must not change with where its arrays lie, or with the call at which they are adopted.
 */
export class StagedReductions {
  private readonly reductions: PartitionedReductions;

  constructor({ comm, memory, counters }: CollContext) {
    const buffers = new UserBuffers(comm, {
      peers: memory.peers(counters.prefix),
      bytesStaged: counters.own('bytes_staged'),
      stagesAll: true,
    });
    this.reductions = new PartitionedReductions(buffers, counters.prefix);
  }

  /** Without a root, every rank gets the result. */
  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root?: number): void {
    const unit = operandBytes(op, send);
    const step = Math.max(unit, wholeOperands(PIECE_BYTES, unit)) / elementBytesOf(send);
    const { length } = send;
    for (let start = 0; start < length; start += step) {
      const end = Math.min(start + step, length);
      const input = slice(send, start, end);
      const output = recv === send ? input : recv && slice(recv, start, end);
      if (root === undefined) this.reductions.allreduce(input, output!, op);
      else this.reductions.reduce(input, output, op, root);
    }
  }
}
