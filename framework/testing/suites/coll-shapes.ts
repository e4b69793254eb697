import type { TypedArrayClass } from '../../base/views.js';
import type { Communicator } from '../../mpi/communicator.js';
import { ARRAY_TYPES, type Fixture } from '../fixture.js';

/** One call of a collective. */
export interface Shape {
  readonly comm: Communicator;
  readonly type: TypedArrayClass;
  readonly length: number;
  readonly root: number;
  readonly inPlace: boolean;
  /** Differs from call to call, so that data left by the last one is wrong. */
  readonly salt: number;
  /** Says which call it was, for a failure. */
  readonly what: string;
}

/** Makes a call the current step, and returns its description for this rank's failures. */
export function announceCall(
  fixture: Fixture,
  { comm, root, inPlace }: Pick<Shape, 'comm' | 'root' | 'inPlace'>,
  length: number,
  type: string,
): string {
  const call = `${length} of ${type}, root ${root}${inPlace ? ', in place' : ''}`;
  fixture.step(call);
  return `rank ${comm.rank} of ${comm.size}, ${call}`;
}

/** Runs `test` on a communicator of each size, with ranks in another order than the world's. */
export function forEachSize(
  world: Communicator,
  fixture: Fixture,
  test: (comm: Communicator, turn: number) => void,
): void {
  const smallest = fixture.isFocused ? world.size : world.size / 2;
  // Sizes s and p - s run side by side.
  for (let size = world.size; size >= smallest; size--) {
    const comm = world.split(world.rank < size ? 0 : 1, size % 2 === 0 ? -world.rank : 0);
    test(comm, world.size - size);
    comm.free();
  }
}

/** `'sample'` keeps every size of communicator, with a few lengths for each. */
export type Coverage = 'full' | 'sample';

/** Four of the first twenty calls, which hold each length in place and not; other sizes take others. */
function isSampled(at: number, size: number): boolean {
  return at < 20 && (at + 2 * Math.floor(at / 10) + size) % 5 === 0;
}

/** Calls `test` with every size of communicator, root, array type and notable length. */
export function forEachShape(
  world: Communicator,
  fixture: Fixture,
  coverage: Coverage,
  test: (shape: Shape) => void,
): void {
  const thresholds = fixture.thresholds(['coll'], 8).filter((bytes) => bytes <= 70_000);
  const turnsWithPeers = Math.max(1, Math.min(world.size - 1, (world.size >> 1) + 1));
  forEachSize(world, fixture, (comm, turn) => {
    const { size } = comm;
    const anyType = [0, 1, 2, size - 1, size, size + 1, 31, 130, 1031, 9001];
    const calls = [
      ...[...anyType, ...anyType].map((length, at) => ({
        length,
        type: ARRAY_TYPES[(at + size) % ARRAY_TYPES.length],
      })),
      ...[...thresholds, 300_008].map((bytes) => ({
        length: Math.floor(bytes / 8),
        type: Float64Array,
      })),
    ].map((call, at) => ({ ...call, at }));
    if (fixture.isFocused) calls.sort((a, b) => a.length - b.length);
    for (const { type, length, at } of calls) {
      const runs =
        coverage === 'full' ? fixture.takes(at, turn, turnsWithPeers) : isSampled(at, size);
      if (!runs) continue;
      const root = at % size;
      const inPlace = (at + Math.floor(at / anyType.length)) % 2 === 1;
      const what = announceCall(fixture, { comm, root, inPlace }, length, type.name);
      fixture.jitter(comm);
      test({ comm, type, length, root, inPlace, salt: at * 100, what });
    }
  });
}
