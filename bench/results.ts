// The result file. Everything that is reported is worked out from this.
import { readFileSync } from 'node:fs';
import { z } from 'zod';
import { messageOf, show } from '../framework/base/errors.js';
import { Cell } from './matrix/cell.js';
import { usageError, validated } from './usage.js';

export const FORMAT = { format: 'tsmpi-bench', version: 1 } as const;

export const Settings = z.object({
  rounds: z.int().min(1),
  passes: z.int().min(1),
  warmUp: z.number().min(0),
  computeTime: z.number().positive().optional(),
  mixedCalls: z.int().min(1).optional(),
  farAbove: z.number().positive(),
  timeout: z.number().positive().max(1e6),
});
export type Settings = z.infer<typeof Settings>;

/** What a matrix says of the paper whose experiment it is. */
export const Paper = z.strictObject({
  citation: z.string(),
  machine: z.string(),
  result: z.string(),
  /** The contestant against which the others are rated. Without one, the experiment is `tsmpi model`. */
  baseline: z.string().optional(),
  /** What few cores cannot show, or what is emulated. */
  caveat: z.string().optional(),
  /** To show beside the bytes copied. */
  counters: z.array(z.string()).optional(),
});
export type Paper = z.infer<typeof Paper>;

/** `any` is the state of a cell that has none. No ratio is taken of `unsettled` samples. */
export const SETTLED_STATES = ['near', 'far', 'any'] as const;

const Sample = z.object({
  microseconds: z.number().positive(),
  /** In an overlap workload, the time without computation. */
  alone: z.number().positive().optional(),
  state: z.enum([...SETTLED_STATES, 'unsettled']),
  /** The bare flag ping-pong before and after, in microseconds. */
  flag: z.array(z.number()),
});
export type Sample = z.infer<typeof Sample>;
export type State = Sample['state'];

const Entry = z.object({
  contestant: z.string(),
  status: z.enum(['ok', 'declined', 'failed', 'missing']),
  reason: z.string().optional(),
  /** Empty unless the status is `ok`. */
  samples: z.array(Sample),
  /** What two calls added to the counters, summed over the ranks. */
  counters: z.record(z.string(), z.number()).optional(),
});
export type Entry = z.infer<typeof Entry>;

const Column = z.object({
  name: z.string(),
  kind: z.enum(['tsmpi', 'c', 'peer', 'limit']),
  /** It is rated only against C libraries that use the same. */
  medium: z.enum(['memory', 'tcp']),
  /** Its flags, or its version. */
  description: z.string(),
  /** The parameters that differ from their defaults. */
  parameters: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])).optional(),
  /** The rules, apart from the shipped ones. */
  rules: z.array(z.unknown()).optional(),
});
export type Column = z.infer<typeof Column>;

const CellResult = z.object({ cell: Cell, oversubscribed: z.boolean(), entries: z.array(Entry) });
export type CellResult = z.infer<typeof CellResult>;

const Results = z.object({
  format: z.literal(FORMAT.format),
  version: z.literal(FORMAT.version),
  started: z.string(),
  /** False if the run was interrupted, or is still going. */
  complete: z.boolean(),
  machine: z.object({
    cpu: z.string(),
    usableCpus: z.number(),
    memoryBytes: z.number(),
    /** The load average as the run began. */
    load: z.number(),
    system: z.string(),
    node: z.string(),
    tsmpi: z.string(),
  }),
  settings: Settings,
  paper: Paper.optional(),
  contestants: z.array(Column),
  cells: z.array(CellResult),
});
export type Results = z.infer<typeof Results>;

export function readResults(path: string): Results {
  let content: Partial<Results> | null;
  try {
    content = JSON.parse(readFileSync(path, 'utf8')) as typeof content;
  } catch (cause) {
    throw usageError(`${show(path)} cannot be read as JSON: ${messageOf(cause)}`);
  }
  if (content?.format !== FORMAT.format)
    throw usageError(`${show(path)} is not a result of tsmpi bench`);
  if (content.version !== FORMAT.version) {
    const remedy = `This tsmpi reads version ${FORMAT.version}.`;
    throw usageError(`the format version is ${show(content.version)}`, remedy, path);
  }
  return validated(Results, content, path);
}

export function entryOf({ entries }: CellResult, name: string): Entry | undefined {
  return entries.find(({ contestant }) => contestant === name);
}

export function samplesIn(entry: Entry | undefined, state: State): Sample[] {
  return entry?.samples.filter((sample) => sample.state === state) ?? [];
}

export function timesIn(entry: Entry | undefined, state: State): number[] {
  return samplesIn(entry, state).map(({ microseconds }) => microseconds);
}
