import { type Communicator, type Window, wtime } from 'tsmpi';
import type { Opening } from '../protocol.js';
import { ArrayTrial } from './array-trial.js';
import { inputOf, type Pattern } from './pattern.js';

/** Units of computation before and after the post: the sender's, then the receiver's. */
export const SCHEDULES: Record<string, readonly (readonly [before: number, after: number])[]> = {
  overlap: [
    [0, 1],
    [0, 1],
  ],
  'early-sender': [
    [0, 2],
    [0.5, 1.5],
  ],
  'early-receiver': [
    [0.5, 1.5],
    [0, 2],
  ],
  'late-receiver': [
    [0, 0.5],
    [2, 0],
  ],
  skew: [
    [0, 2],
    [1, 0],
  ],
};

export const PASSIVE_PUT = 'passive-put';

/** A longer gap between two readings of the clock means that something else had the CPU. */
const LONGEST_OWN_GAP_SECONDS = 5e-6;
const NEVER_NOTIFIED = new Int32Array(new SharedArrayBuffer(4));

/** Stands for a program's own work, and keeps count of the time that went to it. */
class Computation {
  unitSeconds = 0;
  spentSeconds = 0;

  constructor(private readonly sleeps: boolean) {}

  perform(units: number): void {
    const seconds = units * this.unitSeconds;
    if (seconds === 0) return;
    let last = wtime();
    if (this.sleeps) {
      Atomics.wait(NEVER_NOTIFIED, 0, 0, seconds * 1000);
      this.spentSeconds += wtime() - last;
      return;
    }
    let worked = 0;
    while (worked < seconds) {
      const now = wtime();
      if (now - last < LONGEST_OWN_GAP_SECONDS) worked += now - last;
      last = now;
    }
    this.spentSeconds += worked;
  }
}

function patternOf(world: Communicator, workload: string, computation: Computation): Pattern {
  if (workload === PASSIVE_PUT) return passivePut(world, computation);
  const { rank } = world;
  return {
    step({ send, recv }) {
      if (rank > 1) return;
      const [before, after] = SCHEDULES[workload][rank];
      computation.perform(before);
      const request = rank === 0 ? world.isend(send, 1, 0) : world.irecv(recv, 0, 0);
      computation.perform(after);
      request.wait();
    },
    sends: () => rank === 0,
    receives: () => rank === 1,
    expected: (i) => inputOf(0, i),
  };
}

/** Rank 0 locks, puts and unlocks, while rank 1 computes and makes no call. */
function passivePut(world: Communicator, computation: Computation): Pattern {
  const { rank } = world;
  let win: Window<Float64Array>;
  return {
    open: ({ recv }) => (win = world.window(recv)),
    step({ send }) {
      if (rank === 1) computation.perform(2);
      if (rank !== 0) return;
      win.lock(1);
      win.put(send, 1);
      win.unlock(1);
    },
    settle: () => world.barrier(),
    close: () => win.free(),
    sends: () => rank === 0,
    receives: () => rank === 1,
    expected: (i) => inputOf(0, i),
  };
}

/** Times what a transfer costs a rank beside its computation. */
export class OverlapTrial extends ArrayTrial {
  private readonly computation: Computation;

  constructor(world: Communicator, opening: Opening) {
    const computation = new Computation(opening.compute === 'sleep');
    super(world, opening, patternOf(world, opening.workload, computation));
    this.computation = computation;
  }

  override timeBatch(calls: number, computeMicroseconds = 0): number {
    const { computation } = this;
    computation.unitSeconds = computeMicroseconds / 1e6;
    computation.spentSeconds = 0;
    const pool = this.poolFor(calls);
    let seconds = 0;
    for (let call = 0; call < calls; call++) {
      this.world.barrier();
      // For a PML that chooses its protocol by phase.
      this.world.phase(1);
      const start = wtime();
      this.call(pool, call, calls);
      seconds += wtime() - start;
      this.world.phase(0);
    }
    // A sender that has buffered its message may yet be asked for it, and must not block on the pipe.
    this.world.barrier();
    return ((seconds - computation.spentSeconds) / calls) * 1e6;
  }
}
