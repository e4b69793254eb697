import { PROC_NULL } from '../base/constants.js';
import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { isRank, notARank } from './checks.js';
import type { Neighbourhood } from './direct-plans.js';
import { integersIn } from './strided-view.js';

/** The options of `cart`. */
export interface GridOptions {
  /** Whether the ends of each axis are neighbours: one answer for all, or one for each. Default: false. */
  readonly periodic?: boolean | readonly boolean[];
}

function wrong(problem: string, remedy?: string): MpiError {
  return new MpiError('ERR_ARG', { problem, remedy });
}

const productOf = (numbers: readonly number[]): number => numbers.reduce((a, b) => a * b, 1);

/** `count` factors of at most `most`, the largest first and as small as can be. */
function factorsOf(size: number, count: number, most: number): number[] | undefined {
  if (size === 1) return Array<number>(count).fill(1);
  if (count <= 1) return count === 1 && size <= most ? [size] : undefined;
  const small = [];
  for (let factor = 1; factor * factor <= size; factor++)
    if (size % factor === 0) small.push(factor);
  for (const factor of [...small, ...small.map((other) => size / other).reverse()]) {
    if (factor > most || factor ** count < size) continue;
    const rest = factorsOf(size / factor, count - 1, factor);
    if (rest !== undefined) return [factor, ...rest];
  }
  return undefined;
}

/** The shape of a grid of `size` ranks. Each 0 in `dims` is chosen: as evenly as can be, larger first. */
export function dimsCreate(size: number, dims: ArrayLike<number>): number[] {
  if (!isRank(size, Infinity) || size === 0)
    throw wrong(`size is ${show(size)}, not a number of ranks`);
  const given = integersIn(dims);
  if (given === undefined || given.some((count) => count < 0)) {
    throw wrong(
      `dims is ${show(dims)}, not an array of whole numbers`,
      'Give a 0 for each axis to choose.',
    );
  }
  const fixed = given.filter((count) => count > 0);
  const rest = size / productOf(fixed);
  const chosen = Number.isInteger(rest) && factorsOf(rest, given.length - fixed.length, rest);
  if (!chosen) throw wrong(`no grid of ${size} ranks has the dims ${show(dims)}`);
  return given.map((count) => count || chosen.shift()!);
}

function flagsIn(value: unknown, role: string, axes: number): boolean[] {
  const flags: unknown[] = Array.isArray(value) ? Array.from(value as unknown[]) : [];
  if (
    Array.isArray(value) &&
    flags.length === axes &&
    flags.every((flag) => typeof flag === 'boolean')
  )
    return flags;
  throw wrong(`${role} is ${show(value)}, not ${axes} booleans, one for each axis`);
}

/** One rank's place among ranks that lie in row-major order. */
export class Grid implements Neighbourhood {
  readonly size: number;
  readonly coords: readonly number[];
  readonly sources: readonly number[];
  readonly destinations: readonly number[];
  /** What goes up an axis comes from below. That tells the two apart where both neighbours are one rank. */
  readonly sendOrder: readonly number[];

  constructor(
    readonly dims: readonly number[],
    readonly periodic: readonly boolean[],
    rank: number,
  ) {
    Object.freeze(dims);
    Object.freeze(periodic);
    this.size = productOf(dims);
    this.coords = Object.freeze(this.coordsOf(rank));
    this.sources = this.destinations = dims.flatMap((_, axis) => [
      this.step(axis, -1),
      this.step(axis, 1),
    ]);
    this.sendOrder = this.sources.map((_, at) => at ^ 1);
  }

  /** Checks the arguments of `cart`. */
  static shapeOf(
    dims: unknown,
    options: unknown,
    ranks: number,
  ): { dims: number[]; periodic: boolean[] } {
    const counts = integersIn(dims);
    if (counts === undefined || counts.some((count) => count < 1)) {
      throw wrong(
        `dims is ${show(dims)}, not an array of positive integers`,
        'dimsCreate() chooses them.',
      );
    }
    if (productOf(counts) > ranks) {
      throw wrong(
        `a grid of ${counts.join(' x ')} needs ${productOf(counts)} ranks, and there are ${ranks}`,
      );
    }
    if (!isRecord(options) || Object.keys(options).some((key) => key !== 'periodic')) {
      throw wrong(`the options are ${show(options)}, not { periodic }`);
    }
    const { periodic = false } = options;
    const flags = typeof periodic === 'boolean' ? counts.map(() => periodic) : periodic;
    return { dims: counts, periodic: flagsIn(flags, 'periodic', counts.length) };
  }

  coordsOf(rank: number): number[] {
    if (!isRank(rank, this.size)) throw notARank('ERR_RANK', 'rank', rank, this.size);
    let inner = this.size;
    return this.dims.map((count) => Math.floor(rank / (inner /= count)) % count);
  }

  rankAt(value: unknown): number {
    const coords = integersIn(value);
    if (coords?.length !== this.dims.length) {
      throw wrong(`coords is ${show(value)}, not ${this.dims.length} integers, one for each axis`);
    }
    const rank = this.find(coords);
    if (rank !== PROC_NULL) return rank;
    throw wrong(
      `${show(value)} lies outside the grid of ${this.dims.join(' x ')}, on an axis that is not periodic`,
    );
  }

  shift(axis: number, by: number): { source: number; dest: number } {
    if (!isRank(axis, this.dims.length)) {
      throw wrong(`axis is ${show(axis)}, but the grid has ${this.dims.length} axes, from 0`);
    }
    if (!Number.isSafeInteger(by)) throw wrong(`by is ${show(by)}, not an integer`);
    return { source: this.step(axis, -by), dest: this.step(axis, by) };
  }

  /** The grid of the axes that are kept, and a color that its ranks share. */
  part(value: unknown): { grid: Grid; color: number } {
    const keep = flagsIn(value, 'keep', this.dims.length);
    const kept = <Item>(items: readonly Item[]): Item[] => items.filter((_, axis) => keep[axis]);
    const dims = kept(this.dims);
    const rank = kept(this.coords).reduce((sum, at, axis) => sum * dims[axis] + at, 0);
    const color = this.find(this.coords.map((at, axis) => (keep[axis] ? 0 : at)));
    return { grid: new Grid(dims, kept(this.periodic), rank), color };
  }

  private step(axis: number, by: number): number {
    return this.find(this.coords.with(axis, this.coords[axis] + by));
  }

  private find(coords: readonly number[]): number {
    let rank = 0;
    for (const [axis, count] of this.dims.entries()) {
      const wrapped = ((coords[axis] % count) + count) % count;
      if (wrapped !== coords[axis] && !this.periodic[axis]) return PROC_NULL;
      rank = rank * count + wrapped;
    }
    return rank | 0;
  }
}
