// Turns a matrix file and flags into cells and settings.
import { existsSync, readdirSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { z } from 'zod';
import { show } from '../../framework/base/errors.js';
import { packagePath } from '../../framework/base/package-root.js';
import { suggest } from '../../framework/base/suggest.js';
import type { BenchFlags } from '../../framework/cli/bench.js';
import { param, parseValue } from '../../framework/mca/params.js';
import { parseFile } from '../../framework/mca/sources/explorer.js';
import { Paper, Settings } from '../results.js';
import { grouped, oneOf, usageError, validated } from '../usage.js';
import {
  BUFFER_KINDS,
  type Cell,
  COMPUTE_KINDS,
  DATA_KINDS,
  FAMILIES,
  keyOf,
  normalized,
  WORKLOADS,
} from './cell.js';

const MATRIX_FORMAT_VERSION = 1;
const SIZE = param.size({ default: 8, min: 8, max: 2 ** 30, help: '' });
const RANKS = param.int({ default: 2, min: 2, max: 1024, help: '' });
const FACTOR = param.int({ default: 2, min: 2, help: '' });

const Variant = z.strictObject({
  name: z.string().min(1),
  flags: z.string() /** The component whose mechanism must have done the work. */,
  proves: z.string().optional(),
});
export type ContestantSpec = string | z.infer<typeof Variant>;

const Words = z.array(z.union([z.string(), z.number()]).transform(String)).min(1);
const Axes = z.strictObject({
  workloads: Words,
  sizes: Words,
  ranks: Words,
  buffers: Words,
  data: Words,
  compute: Words,
  contestants: z.array(z.union([z.string(), Variant])).min(1),
});
export type Axes = z.infer<typeof Axes>;

const MatrixFile = z
  .strictObject({
    version: z.literal(MATRIX_FORMAT_VERSION),
    paper: Paper,
    groups: z.array(Axes.partial()).min(1),
    ...Axes.shape,
    ...Settings.shape,
  })
  .partial();

export const DEFAULT_AXES: Axes = {
  workloads: [],
  sizes: ['8', '4k', '64k', '1m'],
  ranks: ['2'],
  buffers: ['ordinary'],
  data: ['unchanged'],
  compute: [...COMPUTE_KINDS],
  contestants: ['tsmpi', 'openmpi', 'mpich'],
};
const DEFAULT_SETTINGS: Settings = {
  rounds: 5,
  passes: 1,
  warmUp: 0.3,
  farAbove: 0.15,
  timeout: 60,
};

export interface Group {
  readonly cells: readonly Cell[];
  readonly contestants: readonly ContestantSpec[];
}

/** `4k`, `8..1m` or `8..1m/4`. */
function sizesOf(text: string): number[] {
  const [, from = text, to = from, factor = '2'] = /^(.+?)\.\.(.+?)(?:\/(.+))?$/.exec(text) ?? [];
  const [first, last] = [from, to].map(
    (word) => parseValue('a size', SIZE, word, 'sizes') as number,
  );
  const step = parseValue('the factor', FACTOR, factor, 'sizes') as number;
  if (first % 8 !== 0)
    throw usageError(`the size ${first} is not a multiple of 8, a double's size`);
  if (last < first) throw usageError(`the sizes ${show(text)} end below their start`);
  const sizes = [];
  for (let size = first; size <= last; size *= step) sizes.push(size);
  return sizes;
}

function workloadsOf(word: string): string[] {
  const name = oneOf(word, [...WORKLOADS, ...Object.keys(FAMILIES)], 'a workload');
  return FAMILIES[name as keyof typeof FAMILIES] ?? [name];
}

export function cellsOf(axes: Axes): Cell[] {
  // The last axis varies fastest.
  const values = {
    ranks: axes.ranks.map((word) => parseValue('a number of ranks', RANKS, word, 'ranks')),
    workload: axes.workloads.flatMap(workloadsOf),
    buffers: axes.buffers.map((word) => oneOf(word, BUFFER_KINDS, 'a kind of buffer')),
    data: axes.data.map((word) => oneOf(word, DATA_KINDS, 'a kind of data')),
    compute: axes.compute.map((word) => oneOf(word, COMPUTE_KINDS, 'a kind of computation')),
    bytes: axes.sizes.flatMap(sizesOf).sort((a, b) => a - b),
  };
  let cells: object[] = [{}];
  for (const [axis, choices] of Object.entries(values)) {
    cells = cells.flatMap((cell) => choices.map((choice) => ({ ...cell, [axis]: choice })));
  }
  return grouped((cells as Cell[]).map(normalized), keyOf).map(([cell]) => cell);
}

/** Those of `keys` that `source` sets. */
function given<Source extends object>(source: Source, keys: object): Partial<Source> {
  const entries = Object.entries(source).filter(
    ([key, value]) => key in keys && value !== undefined,
  );
  return Object.fromEntries(entries) as Partial<Source>;
}

export function settingsOf(flags: object, file: object = {}): Settings {
  const settings = {
    ...DEFAULT_SETTINGS,
    ...given(file, Settings.shape),
    ...given(flags, Settings.shape),
  };
  return validated(Settings, settings, 'the command line');
}

function locate(name: string): string {
  const folder = packagePath('configs', 'bench');
  const shipped = readdirSync(folder, { recursive: true, encoding: 'utf8' }).flatMap(
    (file) => /^(.*)\.yaml$/.exec(file.replaceAll(sep, '/'))?.[1] ?? [],
  );
  if (shipped.includes(name)) return resolve(folder, `${name}.yaml`);
  if (existsSync(name)) return resolve(name);
  throw usageError(`${show(name)} is neither a file nor a shipped matrix`, suggest(name, shipped));
}

export async function readMatrix(
  flags: BenchFlags,
): Promise<{ groups: Group[]; settings: Settings; paper?: Paper }> {
  const name = flags.matrix ?? (flags.workloads ? undefined : 'quick');
  const path = name === undefined ? undefined : locate(name);
  const file = path === undefined ? {} : validated(MatrixFile, await parseFile(path), path);
  const { paper } = file;
  const settings = settingsOf(flags, file);
  if (paper !== undefined && paper.baseline === undefined) return { groups: [], settings, paper };
  const groups = ((flags.workloads ? undefined : file.groups) ?? [{}]).map((group) => {
    const axes = {
      ...DEFAULT_AXES,
      ...given(file, Axes.shape),
      ...group,
      ...given(flags, Axes.shape),
    };
    if (axes.workloads.length === 0)
      throw usageError('a group names no workloads', undefined, path);
    return { cells: cellsOf(axes), contestants: axes.contestants };
  });
  return { groups, settings, paper };
}
