import type { MessagePort } from 'node:worker_threads';
import {
  type Entry,
  type LauncherMessage,
  type RankMessage,
  type RankStart,
} from '../../boot/control-protocol.js';
import type { Listening } from '../rank-flags.js';
import type { Ending } from '../rank.js';
import type { RelayedSignal, SignalLine } from './signals.js';

export const HOST_VARIABLE = 'TSMPI_HOST';

/** What the launcher tells the host process before it starts, as JSON in `HOST_VARIABLE`. */
export interface HostStart {
  readonly size: number;
  readonly launcherPid: number;
  readonly entry: Entry;
  readonly bindings: readonly number[][] | undefined;
  readonly debuggers: readonly (Listening | null)[];
  readonly portable: string | undefined;
}

/** What the host gives each thread. */
export interface ThreadStart extends RankStart {
  /** The configuration that the launcher resolved, as JSON. */
  readonly configuration: string;
  readonly port: MessagePort;
  readonly listening: Listening | null;
  /** Absent where the host is a team's caller, whose signals and standard streams stay its own. */
  readonly signals?: SignalLine;
}

/** All ranks share the host's control socket, so each message names its rank. */
export type ToHost =
  | { readonly rank: number; readonly message: LauncherMessage }
  /** In place of the system's, which on Windows would end the process at once. */
  | { readonly signal: RelayedSignal };

export interface FromHost {
  readonly rank: number;
  readonly message: RankMessage | { readonly type: 'exit'; readonly ending: Ending };
}
