import type { MessagePort } from 'node:worker_threads';
import {
  CONFIGURATION_FD,
  type Entry,
  type LauncherMessage,
  type RankMessage,
  type RankStart,
} from '../../boot/control-protocol.js';
import type { Listening } from '../rank-flags.js';
import type { Ending } from '../rank.js';
import type { SignalLine } from './signals.js';

export const HOST_VARIABLE = 'TSMPI_HOST';

/** What the launcher tells the host process before it starts, as JSON in `HOST_VARIABLE`. */
export interface HostStart {
  readonly size: number;
  readonly launcherPid: number;
  readonly entry: Entry;
  readonly bindings: readonly number[][] | undefined;
  readonly debuggers: readonly (Listening | null)[];
}

/** What the host gives each thread. */
export interface ThreadStart extends RankStart {
  /** The configuration that the launcher resolved, as JSON. */
  readonly configuration: string;
  readonly port: MessagePort;
  readonly listening: Listening | null;
  readonly signals: SignalLine;
}

/** All ranks share the host's control socket, so each message names its rank. */
export interface ToHost {
  readonly rank: number;
  readonly message: LauncherMessage;
}

export interface FromHost {
  readonly rank: number;
  readonly message: RankMessage | { readonly type: 'exit'; readonly ending: Ending };
}

/** Each rank writes straight to the launcher. Rank 0 has the host's own two descriptors. */
export function outputDescriptors(rank: number): { stdout: number; stderr: number } {
  const stdout = rank === 0 ? 1 : CONFIGURATION_FD + 2 * rank - 1;
  return { stdout, stderr: stdout + 1 };
}
