import { inspect } from 'node:util';
import { programStack } from './call-site.js';
import { copies, describeCopies } from './copies.js';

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
  /** @internal Lines that follow, and that name the program's calls themselves. */
  readonly report?: string;
  readonly cause?: unknown;
}

/** Those that an operator, a request or the job of another build may cause. */
const STRANGERS_CODES: readonly ErrorCode[] = ['ERR_OP', 'ERR_ARG', 'ERR_COMM'];

/** Every failure that tsmpi reports. Programs branch on `code`; the message is for people. */
export class MpiError extends Error {
  readonly #reason: string;
  /** Otherwise the message is the same on all ranks, which lets the launcher show it once. */
  readonly #namesCall: boolean;

  constructor(
    readonly code: ErrorCode,
    details: ErrorDetails,
  ) {
    const { problem, origin, remedy, report, cause } = details;
    const from = origin === undefined ? '' : ` (from ${origin})`;
    const isOfStranger = copies.length > 1 && STRANGERS_CODES.includes(code);
    const stranger = isOfStranger ? describeCopies(copies.map(({ root }) => root)) : undefined;
    const advice = [remedy, stranger].map((text) => (text ? ` ${text}` : '')).join('');
    const reason = `${problem}${from}.${advice}${report === undefined ? '' : `\n${report}`}`;
    super(reason, cause === undefined ? undefined : { cause });
    this.#reason = reason;
    this.#namesCall = code !== 'ERR_CONFIG' && report === undefined;
    const stack = programStack();
    if (stack.site.line !== '') this.#place(stack);
  }

  override get name(): string {
    return 'MpiError';
  }

  /** @internal The message without the program's call. */
  get reason(): string {
    return this.#reason;
  }

  /**
   * @internal For an error that arose earlier, or in the event loop. It is named by its `collective`,
   * if any. For a callback of `then` no stack shows the program, and `kind` stands in for the call.
   */
  moveToCurrentCall(collective: string | undefined, kind: string | undefined): void {
    const stack = programStack();
    this.#place(stack, stack.site.line === '' ? kind : collective);
  }

  #place({ site, frames }: ReturnType<typeof programStack>, operation?: string): void {
    const call = operation === undefined ? site.call : `${site.call} (${operation})`;
    const place = site.line === '' ? operation : `${call} at ${site.line}`;
    const isNamed = place !== undefined && this.#namesCall && !this.#reason.includes(place);
    this.message = isNamed ? `${this.#reason} (in ${place})` : this.#reason;
    this.stack = [`${this.name}: ${this.message}`, ...frames].join('\n');
  }
}

/** What went wrong, to be quoted in another message. */
export function messageOf(error: unknown): string {
  if (error instanceof MpiError) return error.reason;
  return error instanceof Error ? error.message : String(error);
}

/** A short rendering of a value that a user passed, for an error message. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  return inspect(value, { depth: 1, maxArrayLength: 4, breakLength: Infinity });
}
