import type { Engine } from './engine.js';
import { Frame } from './frames.js';

/**
 * Ends this rank's traffic without losing a message or hanging a peer. `Closing` follows the last
 * message, so a peer that still waits learns that it waits in vain. The rank then serves its
 * unfinished sends until each is received or its receiver closes too, and only then says `Gone`.
 * `isLending` tells whether a peer may still write to this rank's memory unasked.
 */
export function shutDown(engine: Engine, isLending = (): boolean => false): void {
  const { peers, progress } = engine;
  engine.isClosing = true;
  // A sender takes `Closing` to mean that whatever it has not finished was never matched.
  progress.wait({ isMet: () => peers.every(({ inbound }) => inbound.size === 0) });
  for (const { outbox, route } of peers) {
    // A peer that was never connected learns of this rank's end when it tries to connect.
    if (outbox.isEmpty && route.fragments.link.closeIfUnused?.()) outbox.discards = true;
    outbox.control(Frame.Closing);
  }

  const allSent = (): boolean => peers.every(({ outbox }) => outbox.isEmpty);
  progress.wait({ isMet: () => allSent() && peers.every(({ outbound }) => outbound.size === 0) });
  progress.wait({ isMet: () => !isLending() });
  for (const { outbox } of peers) outbox.control(Frame.Gone);
  progress.wait({ isMet: allSent });
}
