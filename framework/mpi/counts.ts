import { MpiError, show } from '../base/errors.js';
import { type TypedArray, typeNameOf } from '../base/views.js';
import { type Blocks, packedBlocks } from '../coll/blocks.js';

/** Each rank's number of elements. Without `offsets`, the blocks follow each other. */
export type Counts =
  ArrayLike<number> | { readonly counts: ArrayLike<number>; readonly offsets?: ArrayLike<number> };

function isList(value: unknown): value is ArrayLike<number> {
  return Array.isArray(value) || typeNameOf(value) !== undefined;
}

/** Counts as they are now, whatever the program does with its own later. They may be wrong. */
export function snapshotOf(value: unknown): unknown {
  if (isList(value)) return Array.from(value);
  if (typeof value !== 'object' || value === null) return value;
  const { counts, offsets } = value as { counts?: unknown; offsets?: unknown };
  return { counts: snapshotOf(counts), offsets: snapshotOf(offsets) };
}

export function isSnapshotOf(value: unknown, snapshot: unknown): boolean {
  if (typeof snapshot !== 'object' || snapshot === null) return value === snapshot;
  if (Array.isArray(snapshot)) {
    return (
      isList(value) &&
      value.length === snapshot.length &&
      snapshot.every((item, at) => item === value[at])
    );
  }
  const [given, kept] = [value ?? {}, snapshot] as { counts?: unknown; offsets?: unknown }[];
  return isSnapshotOf(given.counts, kept.counts) && isSnapshotOf(given.offsets, kept.offsets);
}

function checkList(value: unknown, role: string, size: number, owner: string): number[] {
  const list = isList(value) ? Array.from(value) : undefined;
  if (list?.length === size && list.every((item) => Number.isSafeInteger(item) && item >= 0)) {
    return list;
  }
  const problem = `${role} is ${show(value)}, not ${size} whole numbers, one for each ${owner}`;
  throw new MpiError('ERR_COUNT', { problem });
}

/** Checks that `counts` describes one block of `array` for each rank. */
export function checkBlocks(
  value: unknown,
  role: string,
  array: TypedArray,
  size: number,
  owner: string = 'rank',
): Blocks {
  const fields: { counts?: unknown; offsets?: unknown } =
    typeof value === 'object' && value !== null && !isList(value) ? value : { counts: value };
  const counts = checkList(fields.counts, role, size, owner);
  const blocks =
    fields.offsets === undefined
      ? packedBlocks(counts)
      : { counts, offsets: checkList(fields.offsets, `${role}.offsets`, size, owner) };

  const rank = counts.findIndex((count, index) => blocks.offsets[index] + count > array.length);
  if (rank < 0) return blocks;
  throw new MpiError('ERR_COUNT', {
    problem:
      `by ${role} the block of ${owner} ${rank} ends at element ${blocks.offsets[rank] + counts[rank]}, ` +
      `but the buffer has ${array.length}`,
  });
}

/** As `checkBlocks`, for blocks that are written, and so must not overlap. */
export function checkDisjointBlocks(
  value: unknown,
  role: string,
  array: TypedArray,
  size: number,
  owner: string = 'rank',
): Blocks {
  const blocks = checkBlocks(value, role, array, size, owner);
  const { counts, offsets } = blocks;
  const inOrder = [...counts.keys()]
    .filter((rank) => counts[rank] > 0)
    .sort((a, b) => offsets[a] - offsets[b]);
  for (let index = 1; index < inOrder.length; index++) {
    const [earlier, later] = [inOrder[index - 1], inOrder[index]];
    if (offsets[earlier] + counts[earlier] > offsets[later]) {
      const problem = `by ${role} the blocks of ${owner}s ${earlier} and ${later} overlap`;
      throw new MpiError('ERR_COUNT', { problem });
    }
  }
  return blocks;
}
