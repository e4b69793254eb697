import type { CollComm, CollContext, Counter } from 'tsmpi/plugin/contract';
import {
  type Areas,
  FIRST_GENERATION,
  type Flags,
  Layout,
  nextGeneration,
  SharedSegment,
} from 'tsmpi/plugin/shared-collectives';

/** In step k a rank signals the rank 2^k after it, and waits for the rank 2^k before it. */
export class DisseminationBarrier {
  private readonly comm: CollComm;
  private readonly flags: Flags;
  /** One for each step: with the paper's single flag, a later step could pass for an earlier one. */
  private readonly lines: Areas;
  private readonly flagWrites: Counter;
  private generation = FIRST_GENERATION;

  constructor({ comm, counters }: CollContext) {
    const layout = new Layout(comm.size);
    this.lines = layout.flags({ count: 32 - Math.clz32(comm.size - 1) });
    this.comm = comm;
    this.flags = SharedSegment.create(comm, layout).flags;
    this.flagWrites = counters.own('flag_writes');
  }

  run(): void {
    const { comm, flags, lines } = this;
    const generation = (this.generation = nextGeneration(this.generation));
    for (let step = 0; step < lines.count; step++) {
      const next = comm.neighbour(1 << step);
      flags.signal(lines.at(next, step), generation, next);
      flags.waitFor(lines.at(comm.rank, step), generation, comm.neighbour(-(1 << step)));
    }
    this.flagWrites.add(lines.count);
  }
}
