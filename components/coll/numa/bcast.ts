import type { CollContext, TypedArray } from 'tsmpi/plugin/contract';
import { Routes } from './routes.js';
import type { Sockets } from './sockets.js';
import { Step, Strips } from './strips.js';

/** Each rank copies the vector from its source, and offers it to its own readers. */
export class Bcast {
  private readonly routes: Routes;
  private readonly strips: Strips;

  constructor(context: CollContext, sockets: Sockets) {
    this.routes = new Routes(sockets, context.comm.rank);
    this.strips = new Strips(context, sockets, 1);
  }

  run(vector: TypedArray, root: number, twoStages: boolean): void {
    const { strips } = this;
    const { sources, readers } = this.routes.from(root, twoStages);
    strips.first(vector, 1, readers.length > 0 ? vector : undefined);
    do {
      if (sources.length > 0) {
        strips.waitFor(sources[0], Step.Ready);
        strips.mover.copy(strips.within(vector), strips.inputOf(sources[0]), 0, strips.length);
      }
      if (readers.length > 0) {
        strips.offer(vector);
        strips.publish(Step.Ready, readers);
        strips.keepFor(readers);
      }
      strips.announce(Step.Done, sources);
    } while (strips.next());
  }
}
