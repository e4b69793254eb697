import { LAUNCH_REQUIREMENTS, type Requirement, STRINGS } from '../launcher/requirements.js';
import type { McaSettings } from '../mca/layer.js';

/** What pools and teams have in common. */
export interface StartOptions {
  /** Threads in place of processes. */
  readonly threads?: boolean;
  /** Flags for the workers' Node, after those that they inherit. */
  readonly execArgv?: readonly string[];
  /** Added to this process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
}

/** The options of `createPool`. */
export interface PoolOptions extends StartOptions {
  /** Default: the usable CPUs. */
  readonly workers?: number;
  /** How many tasks may wait for a worker before calls are refused. Default: any number. */
  readonly maxQueue?: number;
}

/** The options of `createTeam`. */
export interface TeamOptions extends StartOptions {
  /** Default: the usable CPUs. */
  readonly ranks?: number;
  /** Parameter values, as strong as `--mca`. */
  readonly mca?: McaSettings;
}

/** The options of `run`. */
export interface CallOptions {
  /** Aborting it rejects the call at once, with its reason. */
  readonly signal?: AbortSignal;
}

/** The options of `map`. */
export interface MapOptions extends CallOptions {
  /** Called as results come, not for each one. The last call has `done` equal to `total`. */
  readonly onProgress?: (done: number, total: number) => void;
}

/** The options of `stream`. */
export interface StreamOptions extends CallOptions {
  /** With false, results come as they are ready. */
  readonly ordered?: boolean;
}

type Requirements<Options> = Record<keyof Options, Requirement>;

const { ranks, threads, env, mca, signal } = LAUNCH_REQUIREMENTS;
const isCount = (value: number): boolean => value >= 0 && Math.floor(value) === value;

export const POOL_REQUIREMENTS: Requirements<PoolOptions> = {
  workers: ranks,
  maxQueue: ['a whole number', isCount],
  threads,
  execArgv: STRINGS,
  env,
};
export const TEAM_REQUIREMENTS: Requirements<TeamOptions> = {
  ranks,
  mca,
  threads,
  execArgv: STRINGS,
  env,
};
export const CALL_REQUIREMENTS: Requirements<CallOptions> = { signal };
export const MAP_REQUIREMENTS: Requirements<MapOptions> = {
  signal,
  onProgress: ['a function', (value) => typeof value === 'function'],
};
export const STREAM_REQUIREMENTS: Requirements<StreamOptions> = { signal, ordered: threads };
