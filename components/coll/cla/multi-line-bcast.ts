import {
  byteLengthOf,
  type CollComm,
  type CollContext,
  type Counter,
  type TypedArray,
} from 'tsmpi/plugin/contract';
import { Layout, type UserBuffers } from 'tsmpi/plugin/shared-collectives';
import { CACHE_LINE_BYTES } from 'tsmpi/plugin/shared-memory';
import { Handshake } from './handshake.js';
import type { Shapes } from './shapes.js';
import type { Node, Trees } from './tree.js';

/** Children copy from their parent's own array, each chunk as soon as the parent has it. */
export class MultiLineBcast {
  private readonly comm: CollComm;
  private readonly handshake: Handshake;
  /** Index k is for chunks of up to 2^k lines. */
  private readonly trees: Trees[] = [];
  private readonly chunksRead: Counter;

  constructor(
    context: CollContext,
    private readonly shapes: Shapes,
    private readonly buffers: UserBuffers,
    private readonly chunkBytes: number,
  ) {
    this.comm = context.comm;
    this.handshake = new Handshake(context, new Layout(context.comm.size), shapes.sockets);
    this.chunksRead = context.counters.own('chunks_read');
  }

  run(buffer: TypedArray, root: number): void {
    const { buffers, handshake } = this;
    const bytes = byteLengthOf(buffer);
    const node = this.treesFor(bytes).nodeFor(root);
    buffers.expose(node.children.length > 0 ? buffer : undefined, undefined);
    buffers.post(bytes);
    let at = 0;
    do {
      const end = Math.min(at + this.chunkBytes, bytes);
      this.passOn(buffer, node, at, end);
      at = end;
    } while (at < bytes);
    handshake.awaitChildren();
    if (node.parent >= 0) handshake.answerParent();
    buffers.close();
  }

  private passOn(buffer: TypedArray, node: Node, from: number, to: number): void {
    const { buffers, handshake } = this;
    const bytes = byteLengthOf(buffer);
    const { parent } = handshake.begin(node);
    // The parent has posted before its first flag.
    if (parent >= 0) handshake.awaitParent(bytes);
    if (parent >= 0 && from < to) {
      const { memory, offset } = buffers.sendOf(parent, bytes);
      this.comm.copyRange(buffer, from, memory, offset + from, to - from);
      this.chunksRead.add(1);
    }
    buffers.publishPiece(from, to);
    handshake.notifyChildren(bytes);
  }

  private treesFor(bytes: number): Trees {
    const lines = Math.max(1, Math.min(bytes, this.chunkBytes) / CACHE_LINE_BYTES);
    const power = Math.ceil(Math.log2(lines));
    return (this.trees[power] ??= this.shapes.bcastTrees(2 ** power));
  }
}
