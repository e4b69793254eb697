import { readFileSync, writeSync } from 'node:fs';
import { Socket } from 'node:net';
import { globals } from '../base/globals.js';
import type { ConfigurationSnapshot } from '../mca/configuration.js';
import {
  CONFIGURATION_FD,
  CONTROL_FD,
  type LauncherMessage,
  type RankIdentity,
  type RankMessage,
} from './control-protocol.js';
import { encodeMessage, readMessages } from './json-lines.js';

/** A rank's end of its connection to `tsmpi run`. */
export interface LauncherLink extends RankIdentity {
  readConfiguration(): ConfigurationSnapshot;
  /** Synchronous, so that it works during exit. */
  tell(message: RankMessage): void;
  ask(message: RankMessage): Promise<LauncherMessage>;
}

// On the global object, because the program may import another copy of tsmpi than the launcher's.
const LINK = Symbol.for('tsmpi.launcherLink');
const holder = globalThis as { [LINK]?: LauncherLink };

/** The link, if `tsmpi run` or `launch` started this program as a rank. */
export function launcherLink(): LauncherLink | undefined {
  return holder[LINK];
}

export function installLauncherLink(link: LauncherLink): void {
  holder[LINK] = link;
}

/** The link of a rank that is a child process of the launcher. */
export function linkByDescriptors(identity: RankIdentity): LauncherLink {
  let socket: Socket | undefined;
  let snapshot: ConfigurationSnapshot | undefined;
  let onReply: (reply: LauncherMessage) => void;

  const connect = (): Socket => {
    const opened = new Socket({ fd: CONTROL_FD });
    readMessages<LauncherMessage>(opened, (reply) => {
      opened.unref();
      onReply(reply);
    });
    return opened;
  };

  return {
    ...identity,
    readConfiguration: () =>
      (snapshot ??= JSON.parse(readFileSync(CONFIGURATION_FD, 'utf8')) as ConfigurationSnapshot),
    tell: (message) => void writeSync(CONTROL_FD, encodeMessage(message)),
    ask: (message) =>
      new globals.Promise((resolve) => {
        onReply = resolve;
        socket ??= connect();
        socket.ref().write(encodeMessage(message));
      }),
  };
}
