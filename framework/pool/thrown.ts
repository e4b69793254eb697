// What a task throws, on its way to the caller.
import { type ErrorCode, MpiError, messageOf, show } from '../base/errors.js';
import { decode, encode } from '../values/encoded.js';
import { defineOnError, emptyError, isError, membersOfError } from '../values/kinds.js';

/** A true error with its plain properties. Old libraries make theirs by the prototype alone. */
function rebuilt(thrown: Error, showsCause: boolean): Error {
  const error = emptyError(thrown.name);
  const members = membersOfError(thrown);
  for (let at = 0; at < members.length; at += 2) {
    const [key, value] = [members[at] as string, members[at + 1]];
    defineOnError(error, key, key === 'cause' && showsCause ? show(value) : value);
  }
  return error;
}

/** As much of it as can be sent. */
export function sendable(thrown: unknown): unknown {
  const attempts =
    isError(thrown) || thrown instanceof Error
      ? [() => rebuilt(thrown, false), () => rebuilt(thrown, true)]
      : [() => thrown, () => new Error(`${show(thrown)} was thrown`)];
  for (const attempt of attempts) {
    try {
      return decode(encode(attempt()), 0);
    } catch {
      // The next one keeps less.
    }
  }
  return new Error('something was thrown that can neither be sent nor shown');
}

/** For a value that was sent, and that its receiver could not make again. */
export function unreadable(what: string, cause: unknown): MpiError {
  if (cause instanceof MpiError) return cause;
  const problem = `there is no room for ${what}: ${messageOf(cause)}`;
  return new MpiError('ERR_NO_MEM', { problem, cause });
}

/** At the end of its first line, and in its stack too. */
export function addToMessage(error: Error, remark: string): void {
  const { message, stack } = error;
  error.message = message.replace(/$/m, () => ` (${remark})`);
  error.stack = stack?.replace(`: ${message}`, () => `: ${error.message}`);
}

/** An `MpiError` arrives as a plain error of that name. */
export function revived(error: unknown): unknown {
  if (!(error instanceof Error) || error.name !== 'MpiError') return error;
  const { code, message, stack, cause } = error as Error & { code: ErrorCode };
  return Object.assign(new MpiError(code, { problem: '', cause }), { message, stack });
}
