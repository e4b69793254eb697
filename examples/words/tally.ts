import { readPiece, type TextFile } from './text-file.js';

/** Letters, marks, digits and underscores of any script, with apostrophes between them. */
const WORD = /[\p{L}\p{N}_][\p{L}\p{M}\p{N}_]*(?:['’][\p{L}\p{N}_][\p{L}\p{M}\p{N}_]*)*/gu;
const LARGEST_PIECE_BYTES = 1 << 20;

export interface Tally {
  /** A Map, since in an object `__proto__` and `constructor` would not be ordinary keys. */
  readonly counts: Map<string, number>;
  /** The files in which some bytes are no character. */
  readonly damaged: Set<string>;
}

/** Cuts every file into pieces, deals them out like cards, and counts those that fall to `rank`. */
export function countShare(files: readonly TextFile[], rank: number, ranks: number): Tally {
  const tally: Tally = { counts: new Map(), damaged: new Set() };
  let dealt = 0;
  for (const file of files) {
    // Even, so that a piece of UTF-16 starts at a code unit.
    const pieceBytes = Math.min(2 * Math.ceil(file.bytes / ranks / 2), LARGEST_PIECE_BYTES);
    for (let from = 0; from < file.bytes; from += pieceBytes) {
      if (dealt++ % ranks !== rank) continue;
      const text = readPiece(file, from, from + pieceBytes);
      if (text.includes('\ufffd')) tally.damaged.add(file.path);
      for (const [word] of text.matchAll(WORD)) add(tally, canonical(word), 1);
    }
  }
  return tally;
}

export function merge(left: Tally, right: Tally): Tally {
  for (const [word, count] of right.counts) add(left, word, count);
  for (const path of right.damaged) left.damaged.add(path);
  return left;
}

function canonical(word: string): string {
  return word.toLowerCase().normalize().replaceAll('’', "'");
}

function add({ counts }: Tally, word: string, count: number): void {
  counts.set(word, (counts.get(word) ?? 0) + count);
}
