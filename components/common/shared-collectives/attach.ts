import { type ErrorCode, MpiError, messageOf } from '../../../framework/base/errors.js';
import type { CollComm } from '../../../framework/coll/comm.js';
import { CommonFailure } from '../../../framework/coll/out-of-step.js';
import { Segment } from '../../../framework/memory/segment.js';

const OWNER = 0;
/** Offsets stay 32-bit integers. */
const LARGEST_SEGMENT = 2 ** 31 - 1;
const REPORT_BYTES = 512;

/** The first failure that a rank has met or heard of. After one, it still does all its talking. */
class Outcome {
  /** A code, a space and a problem; empty while all is well. */
  private failure = '';

  constructor(private readonly comm: CollComm) {}

  attempt<Result>(step: () => Result): Result | undefined {
    try {
      return step();
    } catch (error) {
      // The ranks are in different calls, and more talk would only wait again.
      if (error instanceof MpiError && error.code === 'ERR_DEADLOCK') throw error;
      const code = error instanceof MpiError ? error.code : 'ERR_NO_MEM';
      const reason = messageOf(error).replace(/\.$/, '');
      this.failure ||= `${code} rank ${this.comm.rank} cannot set up a collective's shared memory: ${reason}`;
      return undefined;
    }
  }

  tell(rank: number): void {
    const report = Buffer.alloc(REPORT_BYTES);
    report.write(this.failure);
    this.attempt(() => this.comm.send(report, rank));
  }

  hear(rank: number): void {
    const report = Buffer.alloc(REPORT_BYTES);
    this.attempt(() => this.comm.recv(report, rank));
    this.failure ||= report.toString().replaceAll('\0', '');
  }

  throwIfFailed(): void {
    if (this.failure === '') return;
    const [, code, problem] = /^(ERR_\w+) (.*)/s.exec(this.failure) ?? [];
    if (code === undefined) throw differentCalls();
    const Failure = code === 'ERR_NO_MEM' ? CommonFailure : MpiError;
    throw new Failure(code as ErrorCode, { problem });
  }
}

function differentCalls(): MpiError {
  return new MpiError('ERR_MISMATCH', { problem: 'the ranks are not in the same collective call' });
}

function create(bytes: number): Segment {
  if (bytes <= LARGEST_SEGMENT) return Segment.create(bytes);
  throw new MpiError('ERR_NO_MEM', {
    problem: `it would take ${bytes} bytes, and the limit is 2 GiB`,
    remedy: "Lower the component's sizes.",
  });
}

/**
 * Maps one new memory file on all ranks: rank 0 offers it, hears how each rank fared, and tells all
 * the outcome. It returns once `prepare` has run everywhere, or else throws everywhere.
 */
export function attachTogether<T>(
  comm: CollComm,
  bytes: number,
  prepare: (memory: ArrayBuffer) => T,
): T {
  const outcome = new Outcome(comm);
  // Descriptor, inode and size. It stays zero if there is nothing to offer.
  const offer = new Float64Array(3);
  let result: T | undefined;

  if (comm.rank === OWNER) {
    const segment = outcome.attempt(() => create(bytes));
    if (segment !== undefined) offer.set([segment.fd, segment.handle.inode, bytes]);
    for (const rank of comm.others) outcome.attempt(() => comm.send(offer, rank));
    result = segment && outcome.attempt(() => prepare(segment.map(0, bytes)));
    for (const rank of comm.others) outcome.hear(rank);
    segment?.close();
    for (const rank of comm.others) outcome.tell(rank);
  } else {
    result = outcome.attempt(() => {
      comm.recv(offer, OWNER);
      const [fd, inode, offered] = offer;
      if (offered === 0) return undefined;
      if (offered !== bytes) throw differentCalls();
      const pid = comm.services.job.pidOf(comm.members[OWNER]);
      return prepare(Segment.attach({ pid, fd, inode }, 0, bytes));
    });
    outcome.tell(OWNER);
    outcome.hear(OWNER);
  }
  outcome.throwIfFailed();
  if (result === undefined) throw differentCalls();
  return result;
}
