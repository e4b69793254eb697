import assert from 'node:assert/strict';
import type { BlockingName } from '../../base/operations.js';
import type { Communicator } from '../../mpi/communicator.js';
import type { Request } from '../../mpi/request.js';
import type { Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';

type Start = (...args: unknown[]) => Request;

/** A communicator on which, as on those split from it, `operation` runs its non-blocking form. */
function divert(comm: Communicator, operation: BlockingName): Communicator {
  return Object.assign(Object.create(comm) as Communicator, {
    [operation]: (...args: unknown[]) => void (comm[`i${operation}`] as Start)(...args).wait(),
    split: (color: number, key: number) => divert(comm.split(color, key), operation),
    free: () => comm.free(),
  });
}

/** Each blocking case again in non-blocking form, and what only those forms can do. */
export function nonBlockingCases(blocking: RankCases, fixture: Fixture): RankCases {
  const cases: Record<string, RankCases[string]> = {};
  for (const [name, run] of Object.entries(blocking)) {
    cases[`i${name}`] = (world) => run(divert(world, name.split(' ')[0] as BlockingName));
  }

  cases['ibcast has many in flight, which ranks complete in different orders'] = (world) => {
    const calls = Array.from({ length: 12 }, (_, call) => {
      const root = call % world.size;
      const buffer = new Int32Array(call % 3 === 0 ? 9000 : 2);
      fixture.jitter(world);
      const request = world.ibcast(buffer.fill(world.rank === root ? call : -1), root);
      return { call, buffer, request };
    });
    for (const { call, buffer, request } of world.rank % 2 === 0 ? calls : calls.toReversed()) {
      request.wait();
      assert.deepEqual([buffer[0], buffer.at(-1)], [call, call]);
    }
  };

  cases['iallreduce goes on through blocking calls, and after its communicator is freed'] = async (
    world,
  ) => {
    const comm = world.dup();
    const calls = [1, 9000, 3].map((length) => {
      const buffer = new Int32Array(length).fill(length);
      const request = comm.iallreduce(buffer, buffer);
      if (length !== 3) comm.barrier();
      return { buffer, request };
    });
    comm.free();
    for (const { buffer, request } of calls) {
      await request;
      assert.ok(buffer.every((sum) => sum === buffer.length * world.size));
    }
  };
  return cases;
}
