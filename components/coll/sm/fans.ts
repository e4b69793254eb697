import { operandBytes, type Tree, wholeOperands } from 'tsmpi/plugin/algorithms';
import { byteLengthOf, type Reduction, type TypedArray } from 'tsmpi/plugin/contract';
import type { Banks } from './banks.js';
import type { SmParams } from './params.js';
import { ShiftedTrees } from './trees.js';

/** The algorithms in which data travels along a tree. Each fragment takes a fresh segment. */
export class Fans {
  private readonly bcastTrees: ShiftedTrees;
  private readonly inTrees: ShiftedTrees;
  private readonly inTree: Tree;
  private readonly outTree: Tree;

  constructor(
    private readonly banks: Banks,
    params: SmParams,
  ) {
    this.bcastTrees = new ShiftedTrees(banks.comm, params.bcast_radix);
    this.inTrees = new ShiftedTrees(banks.comm, params.fan_in_radix);
    this.inTree = this.inTrees.rootedAt(0);
    this.outTree = new ShiftedTrees(banks.comm, params.fan_out_radix).rootedAt(0);
  }

  barrier(): void {
    const { banks, inTree, outTree } = this;
    banks.enter(0);
    const arrived = banks.tick();
    const released = banks.tick();
    banks.waitForAll(inTree.children, arrived);
    if (inTree.parent >= 0) {
      banks.raiseFor(arrived, inTree.parent);
      banks.waitFor(outTree.parent, released);
    }
    banks.raise(released, outTree.children);
    banks.leave();
  }

  bcast(buffer: TypedArray, root: number): void {
    const { banks } = this;
    const tree = this.bcastTrees.rootedAt(root);
    const bytes = byteLengthOf(buffer);
    for (let offset = 0; offset === 0 || offset < bytes; offset += banks.areaBytes) {
      banks.enter(bytes);
      this.fanOut(tree, buffer, offset, Math.min(banks.areaBytes, bytes - offset));
      banks.leave();
    }
  }

  reduce(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { banks } = this;
    const tree = this.inTrees.rootedAt(root);
    const bytes = byteLengthOf(send);
    const fragment = wholeOperands(banks.areaBytes, operandBytes(op, send));
    for (let offset = 0; offset === 0 || offset < bytes; offset += fragment) {
      banks.enter(bytes);
      this.fanIn(tree, send, recv, op, offset, Math.min(fragment, bytes - offset));
      banks.leave();
    }
  }

  allreduce(send: TypedArray, recv: TypedArray, op: Reduction): void {
    const { banks } = this;
    const bytes = byteLengthOf(send);
    const fragment = wholeOperands(banks.areaBytes, operandBytes(op, send));
    for (let offset = 0; offset === 0 || offset < bytes; offset += fragment) {
      const length = Math.min(fragment, bytes - offset);
      banks.enter(bytes);
      this.fanIn(this.inTree, send, recv, op, offset, length);
      // The areas are free again: the root has its result only once all of them have been read.
      this.fanOut(this.outTree, recv, offset, length);
      banks.leave();
    }
  }

  /** A parent fills its own area, and its children read it at the same time. */
  private fanOut(
    { parent, children }: Tree,
    buffer: TypedArray,
    offset: number,
    length: number,
  ): void {
    const { banks } = this;
    const { traffic } = banks;
    const mine = banks.areaOf(banks.comm.rank);
    const ready = banks.tick();
    if (parent >= 0) banks.waitFor(parent, ready);
    if (children.length > 0) {
      if (parent < 0) traffic.copyIn(mine, buffer, offset, length);
      else traffic.relay(mine, banks.areaOf(parent), length);
      banks.raise(ready, children);
    }
    if (parent < 0) return;
    traffic.copyOut(children.length > 0 ? mine : banks.areaOf(parent), buffer, offset, length);
  }

  /** A parent folds its children's areas into its own, or at the root into `recv`. */
  private fanIn(
    { parent, children }: Tree,
    send: TypedArray,
    recv: TypedArray | undefined,
    op: Reduction,
    offset: number,
    length: number,
  ): void {
    const { banks } = this;
    const { comm, traffic } = banks;
    const shared = banks.memory.operandFor(send);
    const out = parent < 0 ? recv! : shared;
    const outAt = parent < 0 ? offset : banks.areaOf(comm.rank);
    const ready = banks.tick();
    for (let i = 0; i < children.length; i++) {
      const theirs = banks.areaOf(children[i]);
      banks.waitFor(children[i], ready);
      if (i === 0) traffic.fold(op, send, send, offset, shared, theirs, out, outAt, length);
      else traffic.fold(op, send, out, outAt, shared, theirs, out, outAt, length);
    }
    if (parent >= 0) {
      if (children.length === 0) traffic.copyIn(outAt, send, offset, length);
      banks.raiseFor(ready, parent);
    } else if (children.length === 0 && out !== send) {
      comm.copyRange(out, offset, send, offset, length);
    }
  }
}
