import { partsOf } from 'tsmpi/plugin/algorithms';
import type { CollComm, CollContext, TypedArray } from 'tsmpi/plugin/contract';
import { Routes } from './routes.js';
import type { Sockets } from './sockets.js';
import { INPUT, Step, Strips } from './strips.js';

/** Each rank copies its block from its source. A socket's leader first fetches those of its mates. */
export class Scatter {
  private readonly comm: CollComm;
  private readonly routes: Routes;
  private readonly strips: Strips;

  constructor(context: CollContext, sockets: Sockets) {
    this.comm = context.comm;
    this.routes = new Routes(sockets, this.comm.rank);
    this.strips = new Strips(context, sockets, 1, this.comm.size);
  }

  run(send: TypedArray | undefined, recv: TypedArray, root: number, twoStages: boolean): void {
    const { comm, strips } = this;
    const { sources, readers } = this.routes.from(root, twoStages);
    const isRoot = comm.rank === root;
    strips.first(recv, 1, isRoot ? send : undefined);
    do {
      if (isRoot) {
        for (let i = 0; i < comm.others.length; i++) strips.offer(send!, comm.others[i]);
      } else {
        strips.waitFor(sources[0], Step.Ready);
        for (let i = 0; i < readers.length; i++) this.fetch(readers[i], root);
      }
      strips.publish(Step.Ready, readers);
      strips.keepFor(readers);
      if (isRoot) this.keepOwnBlock(send!, recv);
      else this.deliver(recv, sources[0]);
      strips.announce(Step.Done, sources);
    } while (strips.next());
  }

  private fetch(block: number, root: number): void {
    const { strips } = this;
    const buffer = strips.buffer(this.comm.rank, INPUT, block);
    strips.mover.copy(buffer, strips.inputOf(root, block), 0, strips.length);
  }

  private deliver(recv: TypedArray, source: number): void {
    const { strips } = this;
    const block = strips.inputOf(source, this.comm.rank);
    strips.mover.copy(strips.within(recv), block, 0, strips.length);
  }

  /** All at once, while the others read their first strips. */
  private keepOwnBlock(send: TypedArray, recv: TypedArray): void {
    const { comm } = this;
    if (this.strips.offset === 0) comm.copy(recv, partsOf(send, comm.size, comm.rank));
  }
}
