import { byteLengthOf, type CollContext, type TypedArray } from 'tsmpi/plugin/contract';
import { Layout } from 'tsmpi/plugin/shared-collectives';
import { Handshake, PAYLOAD } from './handshake.js';

/** The payload shares the flag's line, so a child gets both in one transfer. */
export class OneLineBcast {
  private readonly handshake: Handshake;
  private readonly ownPayload: number;

  constructor(context: CollContext, degrees: readonly number[]) {
    this.handshake = new Handshake(context, new Layout(context.comm.size), degrees);
    this.ownPayload = this.handshake.lines.at(context.comm.rank) + PAYLOAD;
  }

  run(buffer: TypedArray, root: number): void {
    const { handshake } = this;
    const { segment, lines } = handshake;
    const bytes = byteLengthOf(buffer);
    const { parent, children } = handshake.begin(root);
    if (parent >= 0) {
      handshake.awaitParent(bytes);
      segment.read(lines.at(parent) + PAYLOAD, buffer, 0, bytes);
    }
    if (children.length > 0) segment.write(this.ownPayload, buffer, 0, bytes);
    handshake.notifyChildren(bytes);
    handshake.awaitChildren();
    if (parent >= 0) handshake.answerParent();
  }
}
