import { MpiError, show } from '../base/errors.js';
import { type TypedArray, typeNameOf } from '../base/views.js';
import { type Blocks, packedBlocks } from '../coll/blocks.js';

/** Each rank's number of elements. Without `offsets`, the blocks follow each other. */
export type Counts =
  ArrayLike<number> | { readonly counts: ArrayLike<number>; readonly offsets?: ArrayLike<number> };

function isList(value: unknown): value is ArrayLike<number> {
  return Array.isArray(value) || typeNameOf(value) !== undefined;
}

function checkList(value: unknown, role: string, size: number): number[] {
  const list = isList(value) ? Array.from(value) : undefined;
  if (list?.length === size && list.every((item) => Number.isSafeInteger(item) && item >= 0)) {
    return list;
  }
  const problem = `${role} is ${show(value)}, not ${size} whole numbers, one for each rank`;
  throw new MpiError('ERR_COUNT', { problem });
}

/** Checks that `counts` describes one block of `array` for each rank. */
export function checkBlocks(value: unknown, role: string, array: TypedArray, size: number): Blocks {
  const fields: { counts?: unknown; offsets?: unknown } =
    typeof value === 'object' && value !== null && !isList(value) ? value : { counts: value };
  const counts = checkList(fields.counts, role, size);
  const blocks =
    fields.offsets === undefined
      ? packedBlocks(counts)
      : { counts, offsets: checkList(fields.offsets, `${role}.offsets`, size) };

  const rank = counts.findIndex((count, index) => blocks.offsets[index] + count > array.length);
  if (rank < 0) return blocks;
  throw new MpiError('ERR_COUNT', {
    problem:
      `by ${role} the block of rank ${rank} ends at element ${blocks.offsets[rank] + counts[rank]}, ` +
      `but the buffer has ${array.length}`,
  });
}

/** As `checkBlocks`, for blocks that are written, and so must not overlap. */
export function checkDisjointBlocks(
  value: unknown,
  role: string,
  array: TypedArray,
  size: number,
): Blocks {
  const blocks = checkBlocks(value, role, array, size);
  const { counts, offsets } = blocks;
  const inOrder = [...counts.keys()]
    .filter((rank) => counts[rank] > 0)
    .sort((a, b) => offsets[a] - offsets[b]);
  for (let index = 1; index < inOrder.length; index++) {
    const [earlier, later] = [inOrder[index - 1], inOrder[index]];
    if (offsets[earlier] + counts[earlier] > offsets[later]) {
      const problem = `by ${role} the blocks of ranks ${earlier} and ${later} overlap`;
      throw new MpiError('ERR_COUNT', { problem });
    }
  }
  return blocks;
}
