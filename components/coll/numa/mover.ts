import type { CollComm, CollContext, Counter, Reduction, TypedArray } from 'tsmpi/plugin/contract';
import type { SharedSegment, UserBuffers } from 'tsmpi/plugin/shared-collectives';
import type { Sockets } from './sockets.js';

/** Where a rank keeps a strip: at byte `at` of its own array, or without `memory` of the segment. */
export interface Place {
  readonly owner: number;
  readonly memory: ReturnType<UserBuffers['sendOf']>['memory'] | undefined;
  readonly at: number;
}

/** Copies and folds bytes `from` to `to` of strips, wherever they lie, and counts what it reads. */
export class Mover {
  private readonly comm: CollComm;
  private readonly stagedBytes: Counter;
  private readonly inPlaceBytes: Counter;
  private readonly foldedBytes: Counter;
  private readonly crossSocketBytes: Counter;

  constructor(
    { comm, counters }: CollContext,
    private readonly sockets: Sockets,
    private readonly segment: SharedSegment,
  ) {
    this.comm = comm;
    this.stagedBytes = counters.own('staged_bytes');
    this.inPlaceBytes = counters.own('in_place_bytes');
    this.foldedBytes = counters.own('folded_bytes');
    this.crossSocketBytes = counters.own('cross_socket_bytes');
  }

  /** Copies from an array that others cannot map to a buffer. The paper's threads have no need to. */
  stage(buffer: Place, input: TypedArray, start: number, bytes: number): void {
    this.segment.write(buffer.at, input, start, bytes);
    this.stagedBytes.add(bytes);
  }

  copy(target: Place, source: Place, from: number, to: number): void {
    const { comm, segment } = this;
    const { bytes: shared } = segment.region;
    const bytes = to - from;
    const targetAt = target.at + from;
    const sourceAt = source.at + from;
    if (source.memory === undefined && typeof target.memory === 'object') {
      segment.read(sourceAt, target.memory, targetAt, bytes);
    } else {
      comm.copyRange(target.memory ?? shared, targetAt, source.memory ?? shared, sourceAt, bytes);
    }
    this.countRead(source, bytes);
  }

  /** `out = left ∘ right`, for elements of `model`'s type. */
  fold(
    op: Reduction,
    model: TypedArray,
    left: Place,
    right: Place,
    out: Place,
    from: number,
    to: number,
  ): void {
    const shared = this.segment.operandFor(model);
    const bytes = to - from;
    op.combineRange(
      model,
      left.memory ?? shared,
      left.at + from,
      right.memory ?? shared,
      right.at + from,
      out.memory ?? shared,
      out.at + from,
      bytes,
    );
    this.foldedBytes.add(bytes);
    this.countRead(left, bytes);
    this.countRead(right, bytes);
  }

  private countRead({ owner, memory }: Place, bytes: number): void {
    if (owner === this.comm.rank) return;
    if (memory !== undefined) this.inPlaceBytes.add(bytes);
    if (this.sockets.ofRank[owner] !== this.sockets.own) this.crossSocketBytes.add(bytes);
  }
}
