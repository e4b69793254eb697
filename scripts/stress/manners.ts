import type { Communicator, PersistentRequest } from 'tsmpi';
import type { Actor } from './actor.js';
import type { Random } from './random.js';

export type Manner = 'blocking' | 'non-blocking' | 'persistent';

export function mannerOf(plan: Random, isBlocking: boolean): Manner {
  if (isBlocking) return 'blocking';
  return plan.chance(0.25) ? 'persistent' : 'non-blocking';
}

/** Starts a collective. The result completes it; a persistent one twice, with `refill` between. */
export function startCall(
  comm: Communicator,
  actor: Actor,
  manner: Manner,
  operation: string,
  args: unknown[],
): (refill?: () => void) => Promise<void> {
  const methods = comm as unknown as Record<string, (...args: unknown[]) => PersistentRequest>;
  const names = {
    blocking: operation,
    'non-blocking': `i${operation}`,
    persistent: `${operation}Init`,
  };
  actor.dawdle();
  const request = methods[names[manner]](...args);
  if (manner === 'persistent') request.start();
  return async (refill) => {
    if (manner !== 'blocking') await actor.complete(request);
    if (manner !== 'persistent') return;
    refill?.();
    await actor.complete(request.start());
    request.free();
  };
}
