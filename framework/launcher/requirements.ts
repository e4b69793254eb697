// What options may be.
import { type Stats, statSync } from 'node:fs';
import { type ErrorCode, MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { suggest } from '../base/suggest.js';
import type { LaunchOptions, Output } from './options.js';

export const MAX_RANKS = 1024;
/** Node's timers hold 31 bits of milliseconds. */
const MAX_TIMEOUT_SECONDS = 2_000_000;

export type Requirement = readonly [expected: string, holds: (value: never) => boolean];

export function statOf(path: string): Stats | undefined {
  try {
    return statSync(path);
  } catch {
    return undefined;
  }
}

const isStrings = (value: unknown): boolean =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');
const FLAG: Requirement = ['true or false', (value) => typeof value === 'boolean'];
const OBJECT: Requirement = ['an object', isRecord];
const OUTPUT: Requirement = [
  'a writable stream',
  (value: Output | null) => typeof value?.write === 'function',
];
export const STRINGS: Requirement = ['an array of strings', isStrings];

export const LAUNCH_REQUIREMENTS: Record<keyof LaunchOptions, Requirement> = {
  ranks: [
    `an integer from 1 to ${MAX_RANKS}`,
    (value: number) => Number.isInteger(value) && value >= 1 && value <= MAX_RANKS,
  ],
  timeout: [
    `a number of seconds above 0 and up to ${MAX_TIMEOUT_SECONDS}`,
    (value) => typeof value === 'number' && value > 0 && value <= MAX_TIMEOUT_SECONDS,
  ],
  grace: [
    `a number of seconds from 0 to ${MAX_TIMEOUT_SECONDS}`,
    (value) => typeof value === 'number' && value >= 0 && value <= MAX_TIMEOUT_SECONDS,
  ],
  bindTo: ['core or none', (value) => value === 'core' || value === 'none'],
  config: ['a name or an array of names', (value) => isStrings([value].flat())],
  cwd: [
    'a directory',
    (value) => typeof value === 'string' && statOf(value)?.isDirectory() === true,
  ],
  args: STRINGS,
  execArgv: STRINGS,
  plugins: STRINGS,
  reportBindings: FLAG,
  tagOutput: FLAG,
  threads: FLAG,
  check: FLAG,
  mca: OBJECT,
  env: OBJECT,
  signal: ['an AbortSignal', (value: unknown) => value instanceof AbortSignal],
  stdout: OUTPUT,
  stderr: OUTPUT,
};

/** `owner` is the function that was given them. */
export function checkOptions(
  owner: string,
  options: object,
  requirements: Readonly<Record<string, Requirement>>,
  code: ErrorCode = 'ERR_CONFIG',
): void {
  if (!isRecord(options)) {
    throw new MpiError(code, { problem: `${owner} got ${show(options)}, not an options object` });
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(requirements, name)) {
      const remedy = suggest(name, Object.keys(requirements));
      throw new MpiError(code, { problem: `${show(name)} is not an option of ${owner}`, remedy });
    }
    const [expected, holds] = requirements[name];
    if (value !== undefined && !holds(value as never)) {
      throw new MpiError(code, { problem: `${name} is ${show(value)}, not ${expected}` });
    }
  }
}
