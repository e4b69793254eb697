import { byteLengthOf, type CollContext, type TypedArray } from 'tsmpi/plugin/contract';
import { Layout } from 'tsmpi/plugin/shared-collectives';
import { Handshake, PAYLOAD } from './handshake.js';
import type { Shapes } from './shapes.js';
import type { Trees } from './tree.js';

/** The payload shares the flag's line, so a child gets both in one transfer. */
export class OneLineBcast {
  private readonly handshake: Handshake;
  private readonly trees: Trees;

  constructor(context: CollContext, shapes: Shapes) {
    this.trees = shapes.bcastTrees();
    this.handshake = new Handshake(context, new Layout(context.comm.size), shapes.sockets);
  }

  run(buffer: TypedArray, root: number): void {
    const { handshake } = this;
    const { segment } = handshake;
    const bytes = byteLengthOf(buffer);
    const { parent, branches } = handshake.begin(this.trees.nodeFor(root));
    if (parent >= 0) {
      handshake.awaitParent(bytes);
      segment.read(handshake.parentLine + PAYLOAD, buffer, 0, bytes);
    }
    for (let i = 0; i < branches.length; i++) {
      segment.write(handshake.lineFor(branches[i].socket) + PAYLOAD, buffer, 0, bytes);
    }
    handshake.notifyChildren(bytes);
    handshake.awaitChildren();
    if (parent >= 0) handshake.answerParent();
  }
}
