import { BLOCKING_OPERATIONS, type BlockingName } from '../../base/operations.js';
import type { Communicator } from '../../mpi/communicator.js';
import { waitAll } from '../../mpi/completion.js';
import { SUM } from '../../mpi/operators.js';
import { type PersistentRequest, startAll } from '../../mpi/persistent.js';
import { assertSame, type Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { Shaped } from '../shapes.js';
import { callInForm } from './direct-calls.js';

const BLOCK = 4;

type Arguments = (send: unknown, recv: unknown) => unknown[];

/** The blocks of a call's two buffers, and its arguments. The uneven forms leave gaps. */
function callOf(
  name: BlockingName,
  { rank, size }: Communicator,
): { sendLength: number; recvLength: number; argsOf: Arguments } {
  const root = size - 1;
  const ranks = [...Array(size).keys()];
  const counts = { counts: ranks.map(() => BLOCK), offsets: ranks.map((at) => 2 * BLOCK * at + 1) };
  const rows: Record<BlockingName, [number, number, Arguments]> = {
    barrier: [1, 1, () => []],
    bcast: [1, 1, (send, recv) => [rank === root ? send : recv, root]],
    reduce: [1, 1, (send, recv) => [send, recv, SUM, root]],
    allreduce: [1, 1, (send, recv) => [send, recv]],
    reduceScatter: [size, 1, (send, recv) => [send, recv]],
    scan: [1, 1, (send, recv) => [send, recv]],
    exscan: [1, 1, (send, recv) => [send, recv]],
    gather: [1, size, (send, recv) => [send, recv, root]],
    gatherv: [1, 2 * size, (send, recv) => [send, recv, counts, root]],
    scatter: [size, 1, (send, recv) => [send, recv, root]],
    scatterv: [2 * size, 1, (send, recv) => [send, counts, recv, root]],
    allgather: [1, size, (send, recv) => [send, recv]],
    allgatherv: [1, 2 * size, (send, recv) => [send, recv, counts]],
    alltoall: [size, size, (send, recv) => [send, recv]],
    alltoallv: [2 * size, 2 * size, (send, recv) => [send, counts, recv, counts]],
  };
  const [sendBlocks, recvBlocks, argsOf] = rows[name];
  return { sendLength: BLOCK * sendBlocks, recvLength: BLOCK * recvBlocks, argsOf };
}

/** Views and persistent requests must give what the plain call does, which the other cases test. */
export function formCases(fixture: Fixture): RankCases {
  return {
    'allreduce and the others take views, in every form'(world) {
      for (const [form, name] of BLOCKING_OPERATIONS.entries()) {
        fixture.step(`${name} in form ${form % 3}`);
        const { sendLength, recvLength, argsOf } = callOf(name, world);
        const send = fixture.numbers(Int32Array, sendLength, world.rank);
        const recv = fixture.numbers(Int32Array, recvLength, 100);
        const source = new Shaped(fixture, Int32Array, 'a face', sendLength, send);
        const target = new Shaped(fixture, Int32Array, 'a reversed transpose', recvLength, recv);
        callInForm(world, name, 0, ...argsOf(send, recv));
        callInForm(world, name, form, ...argsOf(source.view, target.view));
        target.assertHolds(recv, name);
        source.assertHolds(send, `the source of ${name}`);
      }
    },

    'iallreduce and the others persist, and start in a different order on each rank'(world) {
      const calls = BLOCKING_OPERATIONS.map((name) => {
        const { sendLength, recvLength, argsOf } = callOf(name, world);
        const [send, recv] = [sendLength, recvLength].map((length) =>
          fixture.array(Int32Array, length),
        );
        const prepare = world[`${name}Init`] as (...args: unknown[]) => PersistentRequest;
        return { name, send, recv, argsOf, request: prepare.apply(world, argsOf(send, recv)) };
      });
      const requests = calls.map(({ request }) => request);
      for (const round of [0, 1]) {
        const wanted = calls.map(({ name, send, recv, argsOf }) => {
          send.set(fixture.numbers(Int32Array, send.length, 64 * round + world.rank));
          const result = recv.slice();
          callInForm(world, name, 0, ...argsOf(send, result));
          return result;
        });
        startAll((world.rank + round) % 2 === 0 ? requests : requests.toReversed());
        waitAll(requests);
        for (const [at, { name, recv }] of calls.entries())
          assertSame(recv, wanted[at], `${name}Init`);
      }
      for (const request of requests) request.free();
    },
  };
}
