import { type ErrorCode, MpiError } from '../base/errors.js';

/** A failure that all ranks meet at the same point of a call, so that they stay in step. */
export class CommonFailure extends MpiError {}

/** These come before a call has communicated. */
const REFUSALS: readonly ErrorCode[] = [
  'ERR_ROOT',
  'ERR_BUFFER',
  'ERR_COUNT',
  'ERR_OP',
  'ERR_ARG',
  'ERR_CONFIG',
];

/** Whether a blocking collective that threw this may have left messages or flags half used. */
export function leavesOutOfStep(error: unknown): boolean {
  if (!(error instanceof MpiError)) return true;
  return !(error instanceof CommonFailure) && !REFUSALS.includes(error.code);
}

/** What every later collective throws, because it could take the failed one's data for its own. */
export function outOfStep(cause: unknown): MpiError {
  const isExit = cause instanceof MpiError && cause.code === 'ERR_PEER_EXITED';
  const reason = (cause instanceof Error ? cause.message : String(cause))
    .split('\n')[0]
    .replace(/\.$/, '');
  return new MpiError(isExit ? 'ERR_PEER_EXITED' : 'ERR_MISMATCH', {
    problem: `this communicator's collectives are out of step, because one failed earlier: ${reason}`,
    remedy: 'Its point-to-point calls and all other communicators still work.',
    cause,
  });
}
