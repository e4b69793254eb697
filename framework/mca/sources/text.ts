import { readFileSync } from 'node:fs';

function encodingOf([first, second]: Uint8Array): string {
  // Without a byte-order mark, UTF-16 shows by the zero half of its first, ASCII, character.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}

/** Whether text that was read as UTF-8 was saved as UTF-16, in which half of ASCII is zeros. */
export function isMisreadUtf16(text: string): boolean {
  return text.slice(0, 4).includes('\0');
}

/** Drops a byte-order mark, and gives every line the same end. */
export function tidyText(text: string): string {
  return text.replace(/^\uFEFF/, '').replace(/\r\n?/g, '\n');
}

/** Reads a file as editors save it: UTF-8 or UTF-16, with any line ends. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  return tidyText(new TextDecoder(encodingOf(bytes)).decode(bytes));
}
