import { inspect } from 'node:util';

/** The kinds of `MpiError`. */
export type ErrorCode =
  | 'ERR_RANK'
  | 'ERR_ROOT'
  | 'ERR_TAG'
  | 'ERR_BUFFER'
  | 'ERR_COUNT'
  | 'ERR_OP'
  | 'ERR_COMM'
  | 'ERR_ARG'
  | 'ERR_TRUNCATE'
  | 'ERR_NO_MEM'
  | 'ERR_CONFIG'
  | 'ERR_PEER_EXITED'
  | 'ERR_DEADLOCK'
  | 'ERR_MISMATCH'
  | 'ERR_PENDING';

export interface ErrorDetails {
  /** What was given and why it is wrong, without a final full stop. */
  readonly problem: string;
  /** Where a faulty setting came from. */
  readonly origin?: string;
  /** What would work, in whole sentences. */
  readonly remedy?: string;
  readonly cause?: unknown;
}

/** Every failure that tsmpi reports. Programs branch on `code`; the message is for people. */
export class MpiError extends Error {
  constructor(
    readonly code: ErrorCode,
    { problem, origin, remedy, cause }: ErrorDetails,
  ) {
    const from = origin === undefined ? '' : ` (from ${origin})`;
    const advice = remedy === undefined ? '' : ` ${remedy}`;
    super(`${problem}${from}.${advice}`, cause === undefined ? undefined : { cause });
  }

  override get name(): string {
    return 'MpiError';
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** A short rendering of a value that a user passed, for an error message. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  return inspect(value, { depth: 1, maxArrayLength: 4, breakLength: Infinity });
}
