// Reads a text file in pieces that never cut a character or a word in two.
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { getSystemErrorMap } from 'node:util';

export interface TextFile {
  readonly path: string;
  readonly bytes: number;
  readonly encoding: 'utf-8' | 'utf-16le' | 'utf-16be';
}

const SEARCH_BYTES = 4096;
/** ASCII that is part of no word. Neither encoding uses these values inside another character. */
const SEPARATOR = /[^\w'\u0080-\uffff]/;

/** Throws a message for the user if the file cannot be read. */
export function inspectFile(path: string): TextFile {
  try {
    const stats = statSync(path);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    const head = readBytes(path, 0, 4);
    if (head.length > stats.size) throw new Error('its size is not known in advance');
    return { path, bytes: stats.size, encoding: encodingOf(head) };
  } catch (cause) {
    const { errno = 0, message } = cause as NodeJS.ErrnoException;
    const reason = getSystemErrorMap().get(errno)?.[1] ?? message;
    throw new Error(`Cannot read ${JSON.stringify(path)}: ${reason}.`, { cause });
  }
}

/**
 * The text between two even offsets, each moved on to the next separator. Neighbouring pieces move
 * their common offset alike, so every word is in exactly one.
 */
export function readPiece(file: TextFile, from: number, to: number): string {
  const start = from === 0 ? 0 : nextSeparator(file, from, to);
  if (start >= to) return '';
  const end = nextSeparator(file, to, file.bytes);
  return new TextDecoder(file.encoding).decode(readBytes(file.path, start, end));
}

function encodingOf(head: Buffer): TextFile['encoding'] {
  const mark = head.toString('hex');
  if (mark === 'fffe0000' || mark === '0000feff') throw new Error('UTF-32 is not supported');
  if (mark.startsWith('fffe')) return 'utf-16le';
  return mark.startsWith('feff') ? 'utf-16be' : 'utf-8';
}

/** Gives `limit` if there is none before it. */
function nextSeparator({ path, encoding }: TextFile, from: number, limit: number): number {
  const unitBytes = encoding === 'utf-8' ? 1 : 2;
  for (let offset = from; offset < limit; offset += SEARCH_BYTES) {
    const bytes = readBytes(path, offset, Math.min(offset + SEARCH_BYTES, limit));
    if (encoding === 'utf-16be') bytes.subarray(0, bytes.length & ~1).swap16();
    // One character for each code unit, so that an index gives an offset.
    const index = bytes.toString(unitBytes === 1 ? 'latin1' : 'utf16le').search(SEPARATOR);
    if (index >= 0) return offset + index * unitBytes;
  }
  return limit;
}

function readBytes(path: string, start: number, end: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(end - start);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
  } finally {
    closeSync(descriptor);
  }
}
