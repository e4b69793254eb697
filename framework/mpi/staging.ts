import type { Counter } from '../base/counters.js';
import { Operation } from '../base/operations.js';
import type { TypedArray } from '../base/views.js';
import type { Blocks } from '../coll/blocks.js';
import { standInFor, Strided } from '../memory/strided.js';
import type { Pending } from '../progress/pending.js';
import { checkDisjointBlocks } from './counts.js';
import { lostInFlight } from './port.js';
import { type Place, RECEIVE, SEND } from './reduction-calls.js';
import { toRead, toWrite } from './strided-view.js';

/** The arrays that a collective's algorithm gets in place of views. What is no view passes through. */
export class Staging {
  readonly send: unknown;
  readonly recv: unknown;
  /** The program's own memory. */
  readonly originals: readonly unknown[];
  /** The parts of `recv` that the call writes, if not all. The rest may be in other use. */
  written: Blocks | undefined = undefined;
  private readonly source: Strided | undefined;
  readonly target: Strided | undefined;

  constructor(
    send: unknown,
    recv: unknown,
    private readonly bytesCopied: Counter,
    reads = true,
    writes = true,
  ) {
    const target = (writes ? toWrite : toRead)(recv, RECEIVE);
    const source = send === recv ? target : toRead(send, SEND);
    this.originals = [source, target];
    this.recv = target instanceof Strided ? standInFor(target) : target;
    if (send === recv) this.send = this.recv;
    else this.send = source instanceof Strided ? standInFor(source) : source;
    this.source = reads && source instanceof Strided ? source : undefined;
    this.target = writes && target instanceof Strided ? target : undefined;
  }

  pack(): void {
    const { source } = this;
    if (source === undefined) return;
    source.read(0, this.send as TypedArray, 0, source.bytes);
    this.bytesCopied.add(source.bytes);
  }

  unpack(): void {
    const { target } = this;
    if (target === undefined) return;
    if (!target.isIntact) throw lostInFlight();
    const unit = target.BYTES_PER_ELEMENT;
    const { counts, offsets } = this.written ?? { counts: [target.bytes / unit], offsets: [0] };
    for (const [block, count] of counts.entries()) {
      const at = offsets[block] * unit;
      target.write(at, this.recv as TypedArray, at, count * unit);
      this.bytesCopied.add(count * unit);
    }
  }

  /** Unpacks once the operation has succeeded. */
  follow(pending: Pending): Pending {
    if (this.target === undefined) return pending;
    pending.whenDone(() => {
      if (pending.error !== undefined) return;
      if (this.target!.isIntact) this.unpack();
      else pending.error = lostInFlight();
    });
    return pending;
  }
}

/** A collective's arguments, as the program gave them. */
export interface Arguments {
  readonly send: unknown;
  readonly recv: unknown;
  readonly root: number;
  readonly recvCounts: unknown;
}

/** Stages what this rank reads and writes in a collective, and no more. */
export function stagingFor(
  operation: Operation,
  { rank, size }: Place,
  { send, recv, root, recvCounts }: Arguments,
  bytesCopied: Counter,
): Staging {
  const kind: Operation = operation % Operation.NonBlocking;
  const isRoot = rank === root;
  const isFromRoot = [Operation.Bcast, Operation.Scatter, Operation.Scatterv].includes(kind);
  const isToRoot = [Operation.Reduce, Operation.Gather, Operation.Gatherv].includes(kind);
  const keeps = isFromRoot ? isRoot && send === recv : kind === Operation.Exscan && rank === 0;
  const writes = isToRoot ? isRoot : !keeps;
  const staging = new Staging(send, recv, bytesCopied, isRoot || !isFromRoot, writes);
  if (staging.target === undefined) return staging;
  const array = staging.recv as TypedArray;
  if (recvCounts !== undefined) {
    const role = kind === Operation.Alltoallv ? 'recvCounts' : 'counts';
    staging.written = checkDisjointBlocks(recvCounts, role, array, size);
  } else if (kind === Operation.ReduceScatter && send === recv) {
    staging.written = { counts: [array.length / size], offsets: [0] };
  }
  return staging;
}
