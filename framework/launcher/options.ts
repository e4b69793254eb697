import type { McaSettings } from '../mca/layer.js';

/** Where the ranks' lines go. Any writable stream is one. */
export interface Output {
  write(chunk: Uint8Array, done: (error?: Error | null) => void): unknown;
}

/** How `launch` runs a job. */
export interface LaunchOptions {
  /** Default: the usable CPUs. */
  readonly ranks?: number;
  readonly args?: readonly string[];
  /** Parameter values, as strong as `--mca`. */
  readonly mca?: McaSettings;
  /** Files or presets, as `--config`. */
  readonly config?: string | readonly string[];
  /** Paths or package names, as `--plugin`. */
  readonly plugins?: readonly string[];
  /** Added to this process's environment. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  readonly cwd?: string;
  /** Flags for each rank's Node, after those that it inherits from this one. */
  readonly execArgv?: readonly string[];
  /** Runs the ranks as worker threads of one process. */
  readonly threads?: boolean;
  /** Looks for mismatched collectives and misused buffers and requests, as `--check`. */
  readonly check?: boolean;
  readonly bindTo?: 'core' | 'none';
  readonly reportBindings?: boolean;
  readonly tagOutput?: boolean;
  /** Seconds after which the job is ended with status 110. */
  readonly timeout?: number;
  /** Seconds that a rank which handles a signal has to end. Default: 5. */
  readonly grace?: number;
  /** Aborting it ends the job, with status 143. */
  readonly signal?: AbortSignal;
  readonly stdout?: Output;
  readonly stderr?: Output;
}

/** How a job ended. */
export interface LaunchResult {
  readonly exitCode: number;
}
