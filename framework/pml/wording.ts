// Errors speak of what the program called. It knows nothing of the messages inside a collective.
import { ANY_TAG } from '../base/constants.js';
import type { ErrorDetails } from '../base/errors.js';
import { isCollective, listMessages, type UnmatchedMessage } from '../progress/wait-report.js';

export const PART_OF_COLLECTIVE = 'doing its part of this collective';

export function lengthsDiffer(peer: number, sent: number, expected: number): ErrorDetails {
  return {
    problem: `rank ${peer} sent ${sent} bytes where this rank's collective expects ${expected}`,
    remedy:
      'All ranks must call the same collectives, in one order, with lengths that agree. ' +
      '--check shows how their calls differ.',
  };
}

export function bufferLostInCollective(): ErrorDetails {
  return {
    problem: 'a buffer was transferred, detached or resized while its collective was in flight',
    remedy: 'Leave a buffer alone until its request is complete.',
  };
}

export function sending(context: number, tag: number): string {
  if (isCollective(context)) return PART_OF_COLLECTIVE;
  return tag === ANY_TAG ? 'sending a message' : `sending a message with tag ${tag}`;
}

export function receiving(context: number, tag: number, bytes: number): string {
  return isCollective(context) ? PART_OF_COLLECTIVE : `receiving ${bytes} bytes with tag ${tag}`;
}

/** A sentence on the program's messages that came from one of `senders`, or have the wanted tag. */
export function nearMisses(
  unmatched: Iterable<UnmatchedMessage>,
  senders: readonly number[],
  tag?: number,
): string | undefined {
  const near = [...unmatched].filter(
    (message) =>
      !isCollective(message.context) && (senders.includes(message.sender) || message.tag === tag),
  );
  if (near.length === 0) return undefined;
  return `This has arrived, and no receive matches it: ${listMessages(near)}.`;
}
