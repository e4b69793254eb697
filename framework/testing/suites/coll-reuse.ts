import type { BlockingName } from '../../base/operations.js';
import type { Communicator } from '../../mpi/communicator.js';
import { assertSame, type Fixture, sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';

/** Elements in a block: more than a transport buffers, so that peers read the array itself. */
const BLOCK = 18_000;
const LATE_MILLISECONDS = 3;

interface Arrays {
  /** These hold a block for each rank. */
  readonly send: Int32Array;
  readonly recv: Int32Array;
  /** The first blocks of those. */
  readonly mine: Int32Array;
  readonly result: Int32Array;
  readonly counts: number[];
}

const CALLS: Record<
  Exclude<BlockingName, 'barrier'>,
  (comm: Communicator, arrays: Arrays) => void
> = {
  bcast: (comm, { result }) => comm.bcast(result),
  reduce: (comm, { mine, result }) => comm.reduce(mine, result),
  allreduce: (comm, { mine, result }) => comm.allreduce(mine, result),
  reduceScatter: (comm, { send, result }) => comm.reduceScatter(send, result),
  scan: (comm, { mine, result }) => comm.scan(mine, result),
  exscan: (comm, { mine, result }) => comm.exscan(mine, result),
  gather: (comm, { mine, recv }) => comm.gather(mine, recv),
  gatherv: (comm, { mine, recv, counts }) => comm.gatherv(mine, recv, counts),
  scatter: (comm, { send, result }) => comm.scatter(send, result),
  scatterv: (comm, { send, counts, result }) => comm.scatterv(send, counts, result),
  allgather: (comm, { mine, recv }) => comm.allgather(mine, recv),
  allgatherv: (comm, { mine, recv, counts }) => comm.allgatherv(mine, recv, counts),
  alltoall: (comm, { send, recv }) => comm.alltoall(send, recv),
  alltoallv: (comm, { send, recv, counts }) => comm.alltoallv(send, counts, recv, counts),
};

/** Lets all other ranks begin their call before `late` does. */
function holdBack(comm: Communicator, late: number): void {
  const note = new Uint8Array(0);
  if (comm.rank !== late) return comm.send(note, late);
  for (let rank = 0; rank < comm.size; rank++) if (rank !== late) comm.recv(note, rank);
  sleep(LATE_MILLISECONDS);
}

/** A call that returns while a peer still needs its arrays is right until the program reuses them. */
export function reuseCases(fixture: Fixture): RankCases {
  const cases: Record<string, RankCases[string]> = {};
  for (const [operation, call] of Object.entries(CALLS)) {
    cases[`${operation} lets a rank overwrite its arrays as soon as it returns`] = (world) => {
      const run = (late?: number): Int32Array => {
        const [send, recv] = [1, -1].map((sign) =>
          fixture.array(Int32Array, BLOCK * world.size).fill(sign * (world.rank + 1)),
        );
        const counts = Array<number>(world.size).fill(BLOCK);
        const arrays = {
          send,
          recv,
          counts,
          mine: send.subarray(0, BLOCK),
          result: recv.subarray(0, BLOCK),
        };
        if (late !== undefined) holdBack(world, late);
        call(world, arrays);
        if (late === undefined) return recv.slice();
        send.fill(0);
        const outcome = recv.slice();
        recv.fill(0);
        return outcome;
      };

      fixture.step(`${BLOCK} of Int32Array`);
      const undisturbed = run();
      for (const late of new Set([world.size - 1, 0])) {
        const what = `${BLOCK} of Int32Array, root 0, rank ${late} comes late`;
        fixture.step(what);
        assertSame(run(late), undisturbed, `rank ${world.rank} of ${world.size}, ${what}`);
      }
    };
  }
  return cases;
}
