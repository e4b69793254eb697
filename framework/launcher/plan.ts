import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { MpiError } from '../base/errors.js';
import type { Entry } from '../boot/control-protocol.js';
import type { Configuration, ConfigurationSnapshot } from '../mca/configuration.js';
import { isTypeScript } from '../mca/import-module.js';
import type { Setting } from '../mca/layer.js';
import { loadConfiguration } from '../mca/sources/index.js';
import {
  announcePortable,
  PORTABLE_BY_CHOICE,
  prepareAddons,
  whyPortable,
} from '../native/binding.js';
import { announce, FLAGS_FORBID } from '../native/load.js';
import { allowedCores, usableCpuCount } from '../topology/cpus.js';
import { looksAtSources, prepareEntry, throughLoader } from './entry.js';
import { allFlags, flagsFor, forbidAddons } from './node-flags.js';
import type { LaunchOptions } from './options.js';
import { checkOptions, LAUNCH_REQUIREMENTS, statOf } from './requirements.js';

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
  /** Flags for each Node that starts. */
  readonly execArgv: readonly string[];
  /** Why the job runs in the portable mode, if it does. Its ranks are then threads. */
  readonly portable: string | undefined;
  /** Its ranks write to this process's own output, read no input, and do not keep it alive. */
  readonly isInBackground?: boolean;
}

function locateProgram(file: string | URL, cwd: string): string {
  const path = String(file).startsWith('file:') ? fileURLToPath(file) : resolve(cwd, String(file));
  const found = statOf(path);
  try {
    // As under node, the ending may be left out, and a folder stands for its main file.
    return found?.isFile() ? path : createRequire(path).resolve(path);
  } catch {
    throw new MpiError('ERR_CONFIG', {
      problem: `the program ${path} ${found ? 'is not a file' : 'does not exist'}`,
      remedy: 'Give the path of a .js, .mjs, .cjs or .ts file.',
    });
  }
}

/** Turns `VAR=VALUE` into an entry. A bare `VAR` needs none: ranks inherit the environment. */
export function assignments(exports: readonly string[]): Record<string, string> {
  const pairs = exports.flatMap((text) => {
    const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
    return name === undefined ? [] : [[name, value] as const];
  });
  return Object.fromEntries(pairs);
}

/** Unless the job is to do without them, this loads the addons, and builds them once for all ranks. */
function whyJobIsPortable(
  configuration: Configuration,
  env: NodeJS.ProcessEnv,
  execArgv: readonly string[],
): string | undefined {
  if (configuration.core('mpi_portable')) return PORTABLE_BY_CHOICE;
  if (forbidAddons(allFlags(env, execArgv))) {
    announcePortable(FLAGS_FORBID);
    return FLAGS_FORBID;
  }
  prepareAddons();
  return whyPortable();
}

function bindingsOf(ranks: number, portable: string | undefined): number[][] | undefined {
  if (portable) return void announce('the portable mode cannot bind ranks to cores');
  const cores = allowedCores();
  return Array.from({ length: ranks }, (_, rank) => cores[rank % cores.length]);
}

/** Finds everything that could be wrong with a job before any rank starts. */
export async function planJob(
  file: string | URL,
  options: LaunchOptions,
  settings: readonly Setting[],
): Promise<JobPlan> {
  checkOptions('launch', options, LAUNCH_REQUIREMENTS);
  const cwd = resolve(options.cwd ?? '.');
  const program = locateProgram(file, cwd);
  const execArgv = flagsFor(options.execArgv);
  const configuring = loadConfiguration({
    settings: options.check ? [...settings, CHECK] : settings,
    configs: [options.config ?? []].flat(),
    plugins: options.plugins,
    env: { ...process.env, ...options.env },
    cwd,
  });
  const [configuration, prepared] = await Promise.all([configuring, prepareEntry(program)]);
  const { snapshot } = configuration;
  const exported = assignments(
    snapshot.layers.toReversed().flatMap((layer) => layer.exports ?? []),
  );
  const env = { ...process.env, ...exported, ...options.env };
  // A plugin comes through the loader, and a module that it shares with the program must be one.
  const hasTypeScriptPlugin = snapshot.catalog.some(({ url }) => isTypeScript(url));
  const needsSources = hasTypeScriptPlugin || looksAtSources(env, execArgv);
  const entry = needsSources && isTypeScript(program) ? throughLoader(program) : prepared;

  const portable = whyJobIsPortable(configuration, env, execArgv);
  const ranks = options.ranks ?? (portable ? availableParallelism() : usableCpuCount());
  return {
    entry,
    ranks,
    cwd,
    env,
    configuration: snapshot,
    bindings: options.bindTo === 'core' ? bindingsOf(ranks, portable) : undefined,
    options: portable ? { ...options, threads: true } : options,
    execArgv,
    portable,
  };
}
