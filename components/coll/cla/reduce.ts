import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Reduction,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { type Areas, Layout } from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import { Handshake } from './handshake.js';
import type { Shapes } from './shapes.js';
import type { Trees } from './tree.js';

/** Each child writes to a line of its own at its parent, so that writers never share one. */
export class OneLineReduce {
  private readonly comm: CollComm;
  private readonly handshake: Handshake;
  private readonly slots: Areas;
  private readonly trees: Trees;

  constructor(context: CollContext, shapes: Shapes) {
    const layout = new Layout(context.comm.size);
    this.trees = shapes.reduceTrees();
    this.slots = layout.perRank(CACHE_LINE_BYTES, { count: this.trees.mostChildren });
    this.comm = context.comm;
    this.handshake = new Handshake(context, layout, shapes.sockets);
  }

  run(send: TypedArray, recv: TypedArray | undefined, op: Reduction, root: number): void {
    const { comm, handshake, slots } = this;
    const { segment } = handshake;
    const bytes = byteLengthOf(send);
    const { parent, children, ordinal } = handshake.begin(this.trees.nodeFor(root));
    handshake.notifyChildren(bytes);
    handshake.awaitChildren();

    // The root folds into its result, and other parents into their first slot.
    const shared = segment.operandFor(send);
    const out = parent < 0 ? (recv as TypedArray) : shared;
    const outAt = parent < 0 ? 0 : slots.at(comm.rank);
    for (let child = 0; child < children.length; child++) {
      const slot = slots.at(comm.rank, child);
      if (child === 0) op.combineRange(send, send, 0, shared, slot, out, outAt, bytes);
      else op.combineRange(send, out, outAt, shared, slot, out, outAt, bytes);
    }
    if (comm.size === 1) comm.copy(out, send);
    if (parent < 0) return;

    handshake.awaitParent(bytes);
    if (children.length === 0) segment.write(slots.at(parent, ordinal), send, 0, bytes);
    else segment.move(slots.at(parent, ordinal), outAt, bytes);
    handshake.answerParent();
  }
}
