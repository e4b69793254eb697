import assert from 'node:assert/strict';
import type { TypedArray } from '../../base/views.js';
import { blockOf, type Blocks, packedBlocks } from '../../coll/blocks.js';
import { assertSame, bytesOf, type Fixture, sleep } from '../fixture.js';
import type { RankCases } from '../on-ranks.js';
import { type Coverage, forEachShape, forEachSize, type Shape } from './coll-shapes.js';

function evenBlocks({ comm, length }: Shape): Blocks {
  return packedBlocks(Array<number>(comm.size).fill(length));
}

/** Blocks of different lengths, some empty, in reverse order and with gaps between them. */
function unevenBlocks({ comm, length }: Shape, shift = 0): Blocks {
  const counts = Array.from(
    { length: comm.size },
    (_, rank) => ((rank + shift) % 3) * (length >> 1),
  );
  const { offsets } = packedBlocks(counts.map((count) => count + 1).reverse());
  return { counts, offsets: offsets.toReversed() };
}

function extentOf({ counts, offsets }: Blocks): number {
  return Math.max(...counts.map((count, rank) => offsets[rank] + count));
}

/** The collectives that only move data. Each case's name begins with its operation. */
export function movementCases(fixture: Fixture, coverage: Coverage): RankCases {
  /** An array in which block i holds the bits of `saltOf(i)`, and the gaps are untouched. */
  function assemble(shape: Shape, blocks: Blocks, saltOf: (rank: number) => number): TypedArray {
    const all = fixture.array(shape.type, extentOf(blocks));
    blocks.counts.forEach((count, rank) => {
      bytesOf(blockOf(all, blocks, rank)).set(
        bytesOf(fixture.bits(shape.type, count, saltOf(rank))),
      );
    });
    return all;
  }

  function check(actual: TypedArray, expected: TypedArray, { what }: Shape): void {
    assertSame(actual, expected, what);
    fixture.assertGuards(actual, what);
  }

  type Call = (send: TypedArray, recv: TypedArray) => void;

  function gathering(shape: Shape, blocks: Blocks, receives: boolean, call: Call): void {
    const { comm, type, salt } = shape;
    const mine = fixture.bits(type, blocks.counts[comm.rank], salt + comm.rank);
    if (!receives) return call(mine, undefined as never);
    const all = fixture.array(type, extentOf(blocks));
    if (shape.inPlace) bytesOf(blockOf(all, blocks, comm.rank)).set(bytesOf(mine));
    call(shape.inPlace ? all : mine, all);
    check(
      all,
      assemble(shape, blocks, (rank) => salt + rank),
      shape,
    );
  }

  function scattering(shape: Shape, blocks: Blocks, call: Call): void {
    const { comm, type, salt, root } = shape;
    const make = (): TypedArray => assemble(shape, blocks, (rank) => salt + rank);
    const all = comm.rank === root ? make() : undefined;
    const mine = shape.inPlace && all ? all : fixture.array(type, blocks.counts[comm.rank]);
    call(all as TypedArray, mine);
    if (all) check(all, make(), shape);
    if (mine !== all) check(mine, fixture.bits(type, mine.length, salt + comm.rank), shape);
  }

  function exchanging(shape: Shape, blocks: Blocks, call: Call): void {
    const { comm, salt } = shape;
    const send = assemble(shape, blocks, (dest) => salt + comm.rank * 10 + dest);
    const recv = shape.inPlace ? send : fixture.array(shape.type, send.length);
    call(send, recv);
    check(
      recv,
      assemble(shape, blocks, (source) => salt + source * 10 + comm.rank),
      shape,
    );
  }

  const each =
    (test: (shape: Shape) => void): RankCases[string] =>
    (world) =>
      forEachShape(world, fixture, coverage, test);

  return {
    'barrier holds every rank until the last has come'(world) {
      forEachSize(world, fixture, (comm) => {
        for (let late = 0; late < comm.size * (coverage === 'full' ? 3 : 1); late++) {
          fixture.step(`rank ${late % comm.size} comes late`);
          if (comm.rank === late % comm.size) sleep(1);
          const entered = process.hrtime.bigint();
          comm.barrier();
          const left = process.hrtime.bigint();
          const entries = new BigInt64Array(comm.size);
          comm.allgather(BigInt64Array.of(entered), entries);
          assert.ok(
            entries.every((time) => time <= left),
            `rank ${comm.rank} of ${comm.size} left early`,
          );
        }
      });
    },

    'bcast copies from any root': each((shape) => {
      const { comm, type, length, root, salt } = shape;
      const buffer =
        comm.rank === root ? fixture.bits(type, length, salt) : fixture.array(type, length);
      comm.bcast(buffer, root);
      check(buffer, fixture.bits(type, length, salt), shape);
    }),

    'bcast keeps a long run of calls apart'(world) {
      const buffer = fixture.array(Int32Array, 700);
      for (let call = 0; call < (coverage === 'full' ? 300 : 50); call++) {
        const root = Math.floor(call / 40) % world.size;
        const view = buffer
          .subarray(0, call % 3 === 0 ? 700 : 2)
          .fill(world.rank === root ? call : -1);
        fixture.jitter(world);
        world.bcast(view, root);
        assert.deepEqual([view[0], view.at(-1)], [call, call]);
      }
    },

    'gather collects in rank order': each((shape) => {
      const { comm, root } = shape;
      gathering(shape, evenBlocks(shape), comm.rank === root, (send, recv) =>
        comm.gather(send, recv, root),
      );
    }),

    'gatherv collects uneven blocks': each((shape) => {
      const { comm, root } = shape;
      const blocks = unevenBlocks(shape);
      gathering(shape, blocks, comm.rank === root, (send, recv) =>
        comm.gatherv(send, recv, recv && blocks, root),
      );
    }),

    'scatter hands out in rank order': each((shape) => {
      scattering(shape, evenBlocks(shape), (send, recv) =>
        shape.comm.scatter(send, recv, shape.root),
      );
    }),

    'scatterv hands out uneven blocks': each((shape) => {
      const blocks = unevenBlocks(shape);
      scattering(shape, blocks, (send, recv) =>
        shape.comm.scatterv(send, send && blocks, recv, shape.root),
      );
    }),

    'allgather collects on every rank': each((shape) => {
      gathering(shape, evenBlocks(shape), true, (send, recv) => shape.comm.allgather(send, recv));
    }),

    'allgatherv collects uneven blocks on every rank': each((shape) => {
      const blocks = unevenBlocks(shape);
      gathering(shape, blocks, true, (send, recv) => shape.comm.allgatherv(send, recv, blocks));
    }),

    'alltoall transposes': each((shape) => {
      exchanging(shape, evenBlocks(shape), (send, recv) => shape.comm.alltoall(send, recv));
    }),

    'alltoallv transposes uneven blocks': each((shape) => {
      const blocks = unevenBlocks(shape, shape.comm.rank);
      exchanging(shape, blocks, (send, recv) => shape.comm.alltoallv(send, blocks, recv, blocks));
    }),
  };
}
