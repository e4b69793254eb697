import { type ErrorDetails, MpiError } from '../../../framework/base/errors.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import { bufferLostInCollective, lengthsDiffer } from '../../../framework/pml/wording.js';

const enum Failure {
  OtherLength = 1,
  OtherCall,
  BufferLost,
  PeerEnded,
  LoanRevoked,
}

function describe(
  comm: CollComm,
  isBlocking: boolean,
  failure: Float64Array,
): [MpiError['code'], ErrorDetails] {
  const [reason, , peer, sent, expected] = failure;
  switch (reason as Failure) {
    case Failure.OtherLength:
      return [
        !isBlocking && sent > expected ? 'ERR_TRUNCATE' : 'ERR_MISMATCH',
        lengthsDiffer(peer, sent, expected),
      ];
    case Failure.OtherCall:
      return [
        'ERR_MISMATCH',
        {
          problem: `rank ${peer} is in another collective call than this rank, or has another root`,
          remedy: '--check shows how their calls differ.',
        },
      ];
    case Failure.BufferLost:
      return ['ERR_BUFFER', bufferLostInCollective()];
    case Failure.PeerEnded: {
      const rank = comm.members[peer];
      const problem = `world rank ${rank} has ended without doing its part of this collective`;
      return ['ERR_PEER_EXITED', { problem }];
    }
    case Failure.LoanRevoked:
      return [
        'ERR_MISMATCH',
        { problem: `the call of rank ${peer} failed before this rank had read its part` },
      ];
    default:
      return [
        'ERR_NO_MEM',
        { problem: 'there is no room to keep what a collective has been sent' },
      ];
  }
}

/** The error for a `failure` of native/call.h, which may have begun on another rank. */
export function errorOf(comm: CollComm, isBlocking: boolean, failure: Float64Array): MpiError {
  const [code, details] = describe(comm, isBlocking, failure);
  const origin = failure[1];
  if (origin === comm.rank) return new MpiError(code, details);
  const problem = `the collective failed on rank ${origin}: ${details.problem}`;
  return new MpiError(code, { ...details, problem });
}
