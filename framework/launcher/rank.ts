import { messageOf, show } from '../base/errors.js';
import { meaningOfStatus } from '../boot/exit-status.js';
import type { LauncherMessage, RankMessage } from '../boot/control-protocol.js';
import type { Conduit } from './conduits.js';

export type Ending = (
  { readonly status: number } | { readonly signal: NodeJS.Signals } | { readonly error: Error }
) & {
  /** What ended, if that was more than the one rank. */
  readonly subject?: string;
  /** What a thread died of. */
  readonly failure?: unknown;
};

/** `name` is that of the rank. */
export function describeEnding(ending: Ending, name: string): string {
  const { subject = name } = ending;
  if (ending.failure !== undefined) return `${subject} died of ${show(messageOf(ending.failure))}`;
  if ('error' in ending) return `${subject} could not start: ${ending.error.message}`;
  if ('signal' in ending) return `${subject} was killed by ${ending.signal}`;
  return `${subject} exited with status ${ending.status}${meaningOfStatus(ending.status)}`;
}

export type MessageListener = (rank: number, message: RankMessage) => void;

/** A started rank, as the supervisor sees it. It may be a process or a thread. */
export interface Rank {
  readonly conduits: readonly Conduit[];
  /** Resolves after the rank's last message has been heard. */
  readonly ended: Promise<Ending>;
  send(message: LauncherMessage): void;
  /** Signals the rank's process, and by default whatever that has started. */
  signal(name: NodeJS.Signals, reach?: 'group' | 'process'): void;
}
