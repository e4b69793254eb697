import assert from 'node:assert/strict';
import { PROC_NULL } from '../../base/constants.js';
import type { Communicator } from '../../mpi/communicator.js';
import { defineOp, MAX, SUM } from '../../mpi/operators.js';
import type { PersistentRequest } from '../../mpi/persistent.js';
import type { Request } from '../../mpi/request.js';
import { assertSame, type Fixture } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { multiplyMatrices } from '../oracle.js';
import { LAYOUTS, Shaped } from '../shapes.js';

type Start = (...args: unknown[]) => Request;

/** Makes a collective in one of its three forms. */
export function callInForm(
  comm: Communicator,
  name: string,
  form: number,
  ...args: unknown[]
): void {
  const method = [name, `i${name}`, `${name}Init`][form % 3];
  const request = (comm[method as keyof Communicator] as Start)(...args);
  if (form % 3 === 1) request.wait();
  if (form % 3 !== 2) return;
  (request as PersistentRequest).start().wait();
  (request as PersistentRequest).free();
}

/** For each source: the place of this rank among that one's destinations. */
type Origins = (comm: Communicator) => number[];

const inGrid: Origins = ({ sources }) => sources.map((_, at) => at ^ 1);

/** Grids and graphs in which a neighbour is missing, is there twice, or is the rank itself. */
function topologiesOf(world: Communicator): [Communicator, Origins][] {
  const { rank, size } = world;
  const after = (distance: number): number => (rank + distance + 2 * size) % size;
  const edges = { sources: [after(-1), rank, after(-1)], destinations: [rank, after(1), after(1)] };
  const pair = world.split(rank >> 1);
  return [
    [world.cart([size, 1], { periodic: [false, true] })!, inGrid],
    [pair.cart([pair.size], { periodic: true })!, inGrid],
    [world.graph(edges), () => [1, 0, 2]],
  ];
}

/** The collectives that send each block straight to its rank. */
export function directCases(fixture: Fixture): RankCases {
  return {
    'gives each block of a neighbour collective to its neighbour'(world) {
      let form = 0;
      for (const [comm, originsOf] of topologiesOf(world)) {
        const { sources, destinations, rank } = comm;
        const origins = originsOf(comm);
        const blocks = (
          peers: readonly number[],
          lengthAt: (at: number) => number,
          valueAt: (at: number) => number,
        ): Int32Array =>
          Int32Array.from(peers.flatMap((_, at) => Array<number>(lengthAt(at)).fill(valueAt(at))));
        const check = (
          name: string,
          lengthOf: (block: number) => number,
          isGather: boolean,
        ): void => {
          fixture.step(`${name} in form ${form % 3}`);
          const lengthAt = (at: number): number => lengthOf(isGather ? sources[at] : origins[at]);
          const sent = isGather
            ? new Int32Array(lengthOf(rank)).fill(10 * rank)
            : blocks(destinations, lengthOf, (at) => 10 * rank + at);
          const wanted = blocks(
            sources,
            (at) => Math.max(0, lengthAt(at)),
            (at) =>
              sources[at] === PROC_NULL ? -1 : 10 * sources[at] + (isGather ? 0 : origins[at]),
          );
          const recv = fixture.array(Int32Array, wanted.length).fill(-1);
          const counts = sources.map((_, at) => Math.max(0, lengthAt(at)));
          const sendCounts = destinations.map((_, at) => lengthOf(at));
          const args = !name.endsWith('v')
            ? [sent, recv]
            : isGather
              ? [sent, recv, counts]
              : [sent, sendCounts, recv, counts];
          fixture.jitter(world);
          callInForm(comm, name, form++, ...args);
          assertSame(recv, wanted, name);
          fixture.assertGuards(recv, name);
        };
        check('neighborAllgather', () => 3, true);
        check('neighborAllgatherv', (owner) => 2 * owner, true);
        check('neighborAlltoall', () => 5000, false);
        check('neighborAlltoallv', (block) => block, false);
      }
    },

    'moves a view for each peer'(world) {
      const layouts = Object.keys(LAYOUTS);
      const ranks = [...Array(world.size).keys()];
      const [[grid]] = topologiesOf(world);
      for (const [form, count] of [8, 17_000, 40].entries()) {
        const isAll = (form + world.size) % 2 === 0;
        const peers = isAll ? ranks : grid.sources;
        const origins = isAll ? ranks.map(() => world.rank) : inGrid(grid);
        const blockOf = (rank: number, at: number): Float64Array =>
          fixture.bits(Float64Array, count, 64 * rank + at);
        const shaped = (at: number, elements?: Float64Array): Shaped<Float64Array> =>
          new Shaped(fixture, Float64Array, layouts[(at + form) % layouts.length], count, elements);
        const sends = peers.map((_, at) => shaped(at, blockOf(world.rank, at)).view);
        const recvs = peers.map((_, at) => shaped(at + 1));
        callInForm(
          grid,
          isAll ? 'alltoallw' : 'neighborAlltoallw',
          form,
          sends,
          recvs.map(({ view }) => view),
        );
        for (const [at, peer] of peers.entries()) {
          const wanted = peer === PROC_NULL ? new Float64Array(0) : blockOf(peer, origins[at]);
          recvs[at].assertHolds(wanted, `block ${at} of ${count} elements`);
        }
      }
    },

    'reduces uneven blocks in rank order'(world) {
      const ranks = [...Array(world.size).keys()];
      const counts = ranks.map((rank) => [8, 0, 6000][rank % 3]);
      const start = counts.slice(0, world.rank).reduce((sum, count) => sum + count, 0);
      const inputOf = (rank: number): Int32Array =>
        fixture.bits(
          Int32Array,
          counts.reduce((a, b) => a + b),
          rank,
        );
      const blocks = ranks.map((rank) => inputOf(rank).slice(start, start + counts[world.rank]));
      const wanted = blocks.reduce((left, right) => (multiplyMatrices(left, right), right));
      const op = defineOp(multiplyMatrices, { width: 4 });
      for (const form of [0, 1, 2]) {
        const send = inputOf(world.rank);
        const recv = form === 1 ? send : fixture.array(Int32Array, wanted.length);
        callInForm(world, 'reduceScatterv', form, send, recv, counts, op);
        assertSame(recv.subarray(0, wanted.length), wanted, `form ${form}`);
      }
    },

    async 'has collectives on values in flight together, and groups that only their members make'(
      world,
    ) {
      const { rank, size, values } = world;
      const ranks = [...Array(size).keys()];
      const root = size - 1;
      const join = (left: string, right: string): string => left + right;
      const requests = [
        values.ibcast({ from: rank }, root),
        values.igather(rank, root),
        values.iscatter(ranks, root),
        values.iallgather('x'.repeat(20_000 * rank)),
        values.ialltoall(ranks.map((to) => [rank, to])),
        values.ireduce(rank, MAX, root),
        values.iallreduce(1n, SUM),
        values.iscan(`${rank}`, join),
        values.iexscan(`${rank}`, join),
      ];
      const members = [root, 0].slice(0, size);
      const group = members.includes(rank) ? world.create(members) : undefined;
      assert.deepEqual(group?.values.allgather(rank) ?? members, members);
      assert.deepEqual(await Promise.all(requests), [
        { from: root },
        rank === root ? ranks : undefined,
        rank,
        ranks.map((from) => 'x'.repeat(20_000 * from)),
        ranks.map((from) => [from, rank]),
        rank === root ? root : undefined,
        BigInt(size),
        ranks.slice(0, rank + 1).join(''),
        ranks.slice(0, rank).join('') || undefined,
      ]);
    },
  };
}
