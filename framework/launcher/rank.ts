import type { Readable } from 'node:stream';
import type { LauncherMessage, RankMessage } from '../boot/control-protocol.js';

export type Ending = (
  { readonly status: number } | { readonly signal: NodeJS.Signals } | { readonly error: Error }
) & {
  /** What ended, if that was more than the one rank. */
  readonly subject?: string;
};

export type MessageListener = (rank: number, message: RankMessage) => void;

/** A started rank, as the supervisor sees it. It may be a process or a thread. */
export interface Rank {
  readonly stdout: Readable;
  readonly stderr: Readable;
  /** Resolves after the rank's last message has been heard. */
  readonly ended: Promise<Ending>;
  send(message: LauncherMessage): void;
  /** Signals the rank's process, and whatever that has started. */
  signal(name: NodeJS.Signals): void;
}
