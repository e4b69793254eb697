import { closeSync, openSync, readSync } from 'node:fs';
import { MpiError, messageOf } from '../../base/errors.js';

export const MAX_FILE_BYTES = 2 ** 20;

export function tooLarge(path: string): MpiError {
  return new MpiError('ERR_CONFIG', {
    problem: `the configuration file is larger than the limit of ${MAX_FILE_BYTES / 2 ** 20} MiB`,
    origin: path,
    remedy: 'Check that it is the file that you meant.',
  });
}

export function unreadable(path: string, cause: unknown): MpiError {
  if (cause instanceof MpiError) return cause;
  // A parser's excerpt of the file goes below the sentence, where its caret still lines up.
  const [summary, ...excerpt] = messageOf(cause)
    .replace(/^\w+ Error in .*:\n/, '')
    .trim()
    .split('\n');
  const problem = `the configuration cannot be read: ${summary}`;
  const remedy = excerpt.length > 0 ? ['', ...excerpt].join('\n') : undefined;
  return new MpiError('ERR_CONFIG', { problem, origin: path, remedy, cause });
}

/** A pipe has no size to ask for, so the reading itself stops at the limit. */
function readBounded(path: string): Buffer {
  const bytes = Buffer.allocUnsafe(MAX_FILE_BYTES + 1);
  const descriptor = openSync(path, 'r');
  try {
    let length = 0;
    while (length <= MAX_FILE_BYTES) {
      const count = readSync(descriptor, bytes, length, bytes.length - length, null);
      if (count === 0) return bytes.subarray(0, length);
      length += count;
    }
    throw tooLarge(path);
  } finally {
    closeSync(descriptor);
  }
}

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows by the zero half of its first, ASCII, character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** Drops a byte-order mark, and gives every line the same end. */
export function tidyText(text: string): string {
  return text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
}

/** Reads a file as editors save it: UTF-8 or UTF-16, with any line ends. */
export function readText(path: string): string {
  const bytes = readBounded(path);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) throw new Error('it is not text in UTF-8 or UTF-16');
  return tidyText(text);
}
