import { type Stats, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MpiError, show } from '../base/errors.js';
import { isRecord } from '../base/records.js';
import { suggest } from '../base/suggest.js';
import type { Entry } from '../boot/control-protocol.js';
import type { ConfigurationSnapshot } from '../mca/configuration.js';
import { isTypeScript } from '../mca/import-module.js';
import type { Setting } from '../mca/layer.js';
import { loadConfiguration } from '../mca/sources/index.js';
import { native, nativePins } from '../native/binding.js';
import { allowedCores, usableCpuCount } from '../topology/cpus.js';
import { prepareEntry, throughLoader } from './entry.js';
import type { LaunchOptions, Output } from './options.js';

export const MAX_RANKS = 1024;
/** Node's timers hold 31 bits of milliseconds. */
const MAX_TIMEOUT_SECONDS = 2_000_000;

const CHECK: Setting = { name: 'mpi_check', value: 'true', origin: 'the option check' };

/** A job that has been checked and can start. */
export interface JobPlan {
  readonly entry: Entry;
  readonly ranks: number;
  readonly cwd: string;
  readonly env: NodeJS.ProcessEnv;
  readonly configuration: ConfigurationSnapshot;
  /** The CPUs of each rank, if they are bound. */
  readonly bindings: readonly number[][] | undefined;
  readonly options: LaunchOptions;
}

type Requirement = readonly [expected: string, holds: (value: never) => boolean];

function statOf(path: string): Stats | undefined {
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
const STRINGS: Requirement = ['an array of strings', isStrings];

const REQUIREMENTS: Record<keyof LaunchOptions, Requirement> = {
  ranks: [
    `an integer from 1 to ${MAX_RANKS}`,
    (value: number) => Number.isInteger(value) && value >= 1 && value <= MAX_RANKS,
  ],
  timeout: [
    `a number of seconds above 0 and up to ${MAX_TIMEOUT_SECONDS}`,
    (value) => typeof value === 'number' && value > 0 && value <= MAX_TIMEOUT_SECONDS,
  ],
  bindTo: ['core or none', (value) => value === 'core' || value === 'none'],
  config: ['a name or an array of names', (value) => isStrings([value].flat())],
  cwd: [
    'a directory',
    (value) => typeof value === 'string' && statOf(value)?.isDirectory() === true,
  ],
  args: STRINGS,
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

function checkOptions(options: LaunchOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(REQUIREMENTS, name)) {
      const remedy = suggest(name, Object.keys(REQUIREMENTS));
      throw new MpiError('ERR_CONFIG', {
        problem: `${show(name)} is not an option of launch`,
        remedy,
      });
    }
    const [expected, holds] = REQUIREMENTS[name as keyof LaunchOptions];
    if (value !== undefined && !holds(value as never)) {
      throw new MpiError('ERR_CONFIG', { problem: `${name} is ${show(value)}, not ${expected}` });
    }
  }
}

function locateProgram(file: string | URL, cwd: string): string {
  const path = String(file).startsWith('file:') ? fileURLToPath(file) : resolve(cwd, String(file));
  const found = statOf(path);
  if (found?.isFile()) return path;
  throw new MpiError('ERR_CONFIG', {
    problem: `the program ${path} ${found ? 'is not a file' : 'does not exist'}`,
    remedy: 'Give the path of a .js, .mjs, .cjs or .ts file.',
  });
}

/** Turns `VAR=VALUE` into an entry. A bare `VAR` needs none: ranks inherit the environment. */
export function assignments(exports: readonly string[]): Record<string, string> {
  const pairs = exports.flatMap((text) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    return name === undefined ? [] : [[name, value] as const];
  });
  return Object.fromEntries(pairs);
}

/** Finds everything that could be wrong with a job before any rank starts. */
export async function planJob(
  file: string | URL,
  options: LaunchOptions,
  settings: readonly Setting[],
): Promise<JobPlan> {
  // If the addons must be built, that happens here once and not in every rank.
  native();
  nativePins();
  checkOptions(options);
  const cwd = resolve(options.cwd ?? '.');
  const program = locateProgram(file, cwd);
  const configuring = loadConfiguration({
    settings: options.check ? [...settings, CHECK] : settings,
    configs: [options.config ?? []].flat(),
    plugins: options.plugins,
    env: { ...process.env, ...options.env },
    cwd,
  });
  const [{ snapshot }, prepared] = await Promise.all([configuring, prepareEntry(program)]);
  // A plugin comes through the loader, and a module that it shares with the program must be one.
  const hasTypeScriptPlugin = snapshot.catalog.some(({ url }) => isTypeScript(url));
  const entry = hasTypeScriptPlugin && isTypeScript(program) ? throughLoader(program) : prepared;

  const exported = assignments(
    snapshot.layers.toReversed().flatMap((layer) => layer.exports ?? []),
  );
  const env = { ...process.env, ...exported, ...options.env };
  const ranks = options.ranks ?? usableCpuCount();
  const cores = options.bindTo === 'core' ? allowedCores() : undefined;
  const bindings = cores && Array.from({ length: ranks }, (_, rank) => cores[rank % cores.length]);
  return { entry, ranks, cwd, env, configuration: snapshot, bindings, options };
}
