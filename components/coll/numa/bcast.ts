import type { CollComm, CollContext, TypedArray } from 'tsmpi/plugin/contract';
import type { Sockets } from './sockets.js';
import { Step, Strips } from './strips.js';

/** In one stage all ranks read the root's copy. In two, only one rank of each other socket does. */
export class Bcast {
  private readonly comm: CollComm;
  private readonly strips: Strips;

  constructor(
    context: CollContext,
    private readonly sockets: Sockets,
  ) {
    this.comm = context.comm;
    this.strips = new Strips(context, sockets, 1);
  }

  run(vector: TypedArray, root: number, twoStages: boolean): void {
    const { comm, sockets, strips } = this;
    const isRelayed = twoStages && sockets.ofRank[root] !== sockets.own;
    const source = isRelayed ? sockets.mates[0] : root;
    strips.first(vector, 1);
    do {
      const at = strips.buffer(source, 0);
      if (comm.rank === source) {
        strips.waitForBank();
        if (isRelayed) {
          strips.waitFor(root, Step.Ready);
          strips.fetch(at, strips.buffer(root, 0), strips.length, root);
        } else {
          strips.stage(at, vector);
        }
        strips.publish(Step.Ready, isRelayed ? sockets.mates : comm.others);
      }
      if (comm.rank !== root) {
        strips.waitFor(source, Step.Ready);
        strips.deliver(vector, 0, at, strips.length, source);
      }
      strips.announce(Step.Done, comm.others);
    } while (strips.next());
  }
}
