import type { WaitReport } from '../progress/wait-report.js';

export interface RankIdentity {
  readonly rank: number;
  readonly size: number;
  readonly launcherPid: number;
}

/** How a rank runs the program. */
export interface Entry {
  /** The file that the user named. */
  readonly program: string;
  /** What Node is given: the program, or a compiled copy of it. */
  readonly file: string;
  /** Whether the rank must load TypeScript itself. */
  readonly needsLoader: boolean;
}

/** What `tsmpi run` tells a rank before it starts, as JSON in the variable `RANK_VARIABLE`. */
export interface RankStart extends RankIdentity {
  readonly entry: Entry;
}

/** The variables from which a program can learn its place without `init`. */
export function rankEnvironment({ rank, size }: RankIdentity): Record<string, string> {
  return { TSMPI_COMM_WORLD_RANK: String(rank), TSMPI_COMM_WORLD_SIZE: String(size) };
}

export const RANK_VARIABLE = 'TSMPI_LAUNCH';
/** A socket to the launcher, which carries one JSON message on each line. */
export const CONTROL_FD = 3;
/** Holds the configuration that the launcher resolved. */
export const CONFIGURATION_FD = 4;

/** Each rank of a process writes straight to the launcher. The first has the usual descriptors. */
export function outputDescriptors(place: number): { stdout: number; stderr: number } {
  const stdout = place === 0 ? 1 : CONFIGURATION_FD + 2 * place - 1;
  return { stdout, stderr: stdout + 1 };
}

export type RankMessage =
  | { readonly type: 'exchange'; readonly card: unknown }
  | { readonly type: 'notice'; readonly text: string }
  /** Without a report, the wait is over. */
  | { readonly type: 'wait'; readonly report?: WaitReport }
  | { readonly type: 'finalize' }
  | { readonly type: 'abort'; readonly code: number };

export type LauncherMessage =
  | { readonly type: 'cards'; readonly cards: unknown[] }
  /** The exchange can never finish, because this rank has ended. */
  | { readonly type: 'absent'; readonly rank: number };
