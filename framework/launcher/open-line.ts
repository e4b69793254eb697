import { stripVTControlCharacters } from 'node:util';
import type { Output } from './options.js';

/** The part of a `tty.WriteStream` that the launcher uses. */
export interface Terminal extends Output {
  readonly columns: number;
  readonly rows: number;
  on(event: 'resize', listener: () => void): unknown;
  off(event: 'resize', listener: () => void): unknown;
}

export function isTerminal(output: Output): output is Terminal {
  return (output as { isTTY?: boolean }).isTTY === true && 'off' in output;
}

const ESCAPE = '\x1b';
const BEFORE_RETURN = new RegExp(`(?=\r|${ESCAPE}\\[[01]?G)`);
/** Drawn again, these would leave the line. */
const VERTICAL_MOVE = new RegExp(`${ESCAPE}\\[[\\d;]*[ABEFHd]`, 'g');
const ERASE_LINE = `${ESCAPE}[0m\r${ESCAPE}[K`;
const MOST_KEPT_BYTES = 16 * 1024;

/** Rank 0's unfinished line at a terminal: a prompt or a progress bar, which other lines go above. */
export class OpenLine {
  /** A character for each byte, since a chunk may end within a code point. */
  private text = '';

  constructor(readonly terminal: Terminal) {}

  get isVisible(): boolean {
    return this.width > 0;
  }

  /** Follows what rank 0 writes. */
  note(chunk: Buffer): void {
    const text = this.text + chunk.toString('latin1');
    const strokes = text.slice(text.lastIndexOf('\n') + 1).split(BEFORE_RETURN);
    // What was written before the last few returns has been written over.
    this.text = strokes.slice(-3).join('').slice(-MOST_KEPT_BYTES);
  }

  /** What takes the line away. One that has wrapped can only be ended. */
  erasure(): Buffer {
    return Buffer.from(this.width < (this.terminal.columns || Infinity) ? ERASE_LINE : '\n');
  }

  drawing(): Buffer {
    return Buffer.from(this.text.replace(VERTICAL_MOVE, ''), 'latin1');
  }

  private get width(): number {
    const strokes = this.drawing().toString().split(BEFORE_RETURN);
    return Math.max(
      ...strokes.map((one) => stripVTControlCharacters(one).replace('\r', '').length),
    );
  }
}
