import { Operation } from '../../../framework/base/operations.js';
import { classNamed, typeNameOf } from '../../../framework/base/views.js';
import type { Reduction } from '../../../framework/coll/collectives.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import type { Shortcut } from '../../../framework/coll/contract.js';
import { KERNEL_TYPES, NO_KERNEL } from '../../../framework/native/kernels.js';
import { COMPLETED, type Pending } from '../../../framework/progress/pending.js';
import { Figure, Flag, Spin, Status, Word } from './addon.js';
import { Lane } from './call.js';
import type { Node } from './node.js';

const NO_TYPE = 'Uint8Array';
/** By the name of a type, its part of a call's form. */
const TYPE_FLAGS: Record<string, number> = {
  Float16Array: 2 * Flag.ElementBytes + NO_KERNEL * Flag.Type,
};
for (const [index, name] of KERNEL_TYPES.entries()) {
  TYPE_FLAGS[name] = classNamed(name).BYTES_PER_ELEMENT * Flag.ElementBytes + index * Flag.Type;
}

function isList(value: unknown, size: number): value is ArrayLike<unknown> {
  const isOne = Array.isArray(value) || typeNameOf(value) !== undefined;
  return isOne && (value as ArrayLike<unknown>).length === size;
}

/** What is no number becomes one that the addon refuses. */
function writeList(figures: Float64Array, at: number, list: ArrayLike<unknown>): void {
  for (let rank = 0; rank < list.length; rank++) {
    const item = list[rank];
    figures[at + rank] = typeof item === 'number' ? item : -1;
  }
}

/** A communicator's lanes. Making them is all that it takes to set one up. */
interface Lanes {
  readonly blocking: Lane;
  readonly nonBlocking: Lane;
}

/** Starts a rank's collectives. */
export class Exchange implements Shortcut {
  constructor(
    private readonly node: Node,
    readonly limit: number,
    mostUnshared: number,
  ) {
    node.figures[Figure.MostUnshared] = mostUnshared;
  }

  prepare(comm: CollComm): void {
    this.turnTo(comm);
    this.node.prefault(comm);
  }

  start(
    comm: CollComm,
    operation: Operation,
    limit: number,
    send: unknown,
    recv: unknown,
    op: Reduction | undefined,
    root: number,
    sendCounts: unknown,
    recvCounts: unknown,
    flags: number = 0,
  ): Pending | undefined {
    const { node } = this;
    if (comm !== node.comm) this.turnTo(comm);
    if (sendCounts !== undefined) flags |= this.writeBlocks(sendCounts, Flag.HasSendCounts);
    if (recvCounts !== undefined) flags |= this.writeBlocks(recvCounts, Flag.HasRecvCounts);
    const sendType = typeNameOf(send);
    const recvType = typeNameOf(recv);
    const type = sendType ?? recvType ?? NO_TYPE;
    const isRight = (recvType ?? type) === type && typeof root === 'number' && (root | 0) === root;
    const lanes = comm.shortcutState as Lanes;
    const isBlocking = operation < Operation.NonBlocking;
    const lane = isBlocking ? lanes.blocking : lanes.nonBlocking;

    const { words, figures } = node;
    words[Word.Form] =
      flags +
      (send === recv ? Flag.IsInPlace : 0) +
      operation * Flag.Operation +
      TYPE_FLAGS[type] +
      (op?.kernel ?? NO_KERNEL) * Flag.Operator;
    words[Word.Root] = isRight ? root : -1;
    const spin = isBlocking ? node.progress.spinAlone(0) : 0;
    words[Word.Microseconds] = lane.oldest === undefined ? spin : Spin.BehindOthers;
    figures[Figure.Limit] = limit;
    node.addon.startCall(sendType && send, recvType && recv);
    node.bytesCopied.value += figures[Figure.Copied];
    const status: Status = words[Word.Status];
    return status === Status.Done ? COMPLETED : lane.follow(status, send, recv);
  }

  /** The addon counts the calls of one communicator at a time. */
  private turnTo(comm: CollComm): void {
    const { node } = this;
    const { words } = node;
    const left = node.comm?.shortcutState as Lanes | undefined;
    if (left !== undefined) {
      left.blocking.number = words[Word.Numbers];
      left.nonBlocking.number = words[Word.Numbers + 1];
    }
    const { blocking, nonBlocking } = (comm.shortcutState ??= {
      blocking: new Lane(node, comm, true),
      nonBlocking: new Lane(node, comm, false),
    }) as Lanes;
    node.turnTo(comm);
    words[Word.Numbers] = blocking.number;
    words[Word.Numbers + 1] = nonBlocking.number;
  }

  /** Returns the flags for what it could write. */
  private writeBlocks(blocks: unknown, side: Flag): number {
    const { figures } = this.node;
    const { size } = this.node.comm!;
    const isSend = side === Flag.HasSendCounts;
    const at = isSend ? Figure.SendBlocks : Figure.RecvBlocks;
    if (isList(blocks, size)) {
      writeList(figures, at, blocks);
      return side;
    }
    const { counts, offsets } = (blocks ?? {}) as { counts?: unknown; offsets?: unknown };
    if (!isList(counts, size) || (offsets !== undefined && !isList(offsets, size))) return 0;
    writeList(figures, at, counts);
    if (offsets === undefined) return side;
    writeList(figures, at + Figure.List, offsets);
    return side | (isSend ? Flag.HasSendOffsets : Flag.HasRecvOffsets);
  }
}
