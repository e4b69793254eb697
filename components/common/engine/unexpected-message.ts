import type { Announcement } from './announcement.js';
import type { Link } from './keyed-queues.js';
import type { Entry } from './match-queue.js';
import type { Peer } from './peer.js';
import type { Block } from './staging.js';

/** A message that arrived before its receive: its staged payload, or only its announcement. */
export class UnexpectedMessage implements Entry<UnexpectedMessage> {
  older: UnexpectedMessage | undefined = undefined;
  newer: UnexpectedMessage | undefined = undefined;
  links: Link<UnexpectedMessage>[] | undefined = undefined;
  age = 0;

  constructor(
    readonly peer: Peer,
    readonly context: number,
    readonly source: number,
    readonly tag: number,
    readonly bytes: number,
    readonly content: Block | Announcement,
  ) {}
}
