import type { Readable } from 'node:stream';
import { isTerminal, OpenLine } from './open-line.js';
import type { Output } from './options.js';

const NEWLINE = 0x0a;
/** Past this the ranks are made to wait, so that a slow reader cannot exhaust memory. */
const MOST_QUEUED_BYTES = 4 * 1024 * 1024;
/** A line that is longer than this is passed on in parts. */
const LONGEST_LINE_BYTES = 64 * 1024 * 1024;
/** Long enough for the rest of a line that is on its way, and too short to see. */
const PROMPT_DELAY_MILLISECONDS = 10;

export interface LineStyle {
  /** Put before each line. */
  readonly tag: string;
  /** Nobody else writes, so there is no need to wait for whole lines. */
  readonly alone: boolean;
  /** A terminal shows its unfinished lines, such as a prompt. */
  readonly leads: boolean;
}

/** Merges the ranks' streams line by line. One write is in flight, so that lines never mix. */
export class OutputMerger {
  private written = Promise.resolve();
  private queuedBytes = 0;
  private readonly paused = new Set<Readable>();
  private unbounded = false;
  private readonly openLines = new Set<OpenLine>();

  constructor(private readonly onError: (error: Error) => void) {}

  /** Writes whole lines, or else more of the line `own`. */
  write(output: Output, chunk: Buffer, own?: OpenLine): void {
    const others = isTerminal(output) && own === undefined ? [...this.openLines] : [];
    const inTheWay = others.filter(({ isVisible }) => isVisible);
    for (const line of inTheWay) this.enqueue(line.terminal, line.erasure());
    this.enqueue(output, chunk);
    for (const line of inTheWay) this.enqueue(line.terminal, line.drawing());
    own?.note(chunk);
  }

  private enqueue(output: Output, chunk: Uint8Array): void {
    this.queuedBytes += chunk.length;
    const send = (): Promise<void> =>
      new Promise((resolve) => {
        const done = (error?: Error | null): void => {
          if (error) this.onError(error);
          this.queuedBytes -= chunk.length;
          if (this.queuedBytes < MOST_QUEUED_BYTES) this.resumeAll();
          resolve();
        };
        try {
          output.write(chunk, done);
        } catch (error) {
          done(error as Error);
        }
      });
    this.written = this.written.then(send);
  }

  /** Resolves when the stream has closed and its last line is queued. */
  forward(source: Readable, output: Output, style: LineStyle): Promise<void> {
    const own = style.leads && isTerminal(output) ? new OpenLine(output) : undefined;
    if (own !== undefined) this.openLines.add(own);
    const lines = new LineAssembler(style, own, (chunk) => this.write(output, chunk, own));
    source.on('data', (chunk: Buffer) => {
      lines.add(chunk);
      if (this.queuedBytes >= MOST_QUEUED_BYTES && !this.unbounded) this.paused.add(source.pause());
    });
    return new Promise((resolve) => source.on('close', () => resolve(lines.end())));
  }

  /** The ranks have ended, so what is left is bounded and must all be read. */
  readToEnd(): void {
    this.unbounded = true;
    this.resumeAll();
  }

  flushed(): Promise<void> {
    return this.written;
  }

  private resumeAll(): void {
    for (const source of this.paused) source.resume();
    this.paused.clear();
  }
}

/** Works on bytes, so that output which is not UTF-8 passes unchanged. */
class LineAssembler {
  private partial: Buffer[] = [];
  private partialBytes = 0;
  private atLineStart = true;
  private promptTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly style: LineStyle,
    private readonly shown: OpenLine | undefined,
    private readonly emit: (chunk: Buffer) => void,
  ) {}

  add(chunk: Buffer): void {
    const end = this.style.alone ? chunk.length : chunk.lastIndexOf(NEWLINE) + 1;
    if (end > 0) this.release(chunk.subarray(0, end));
    if (end === chunk.length) return;
    this.partial.push(chunk.subarray(end));
    this.partialBytes += chunk.length - end;
    if (this.partialBytes > LONGEST_LINE_BYTES) this.release();
    else if (this.shown !== undefined) {
      this.promptTimer ??= setTimeout(() => this.release(), PROMPT_DELAY_MILLISECONDS);
    }
  }

  end(): void {
    if (this.partialBytes > 0 && this.shown !== undefined) this.release();
    const unfinished = this.shown?.isVisible ?? (this.partialBytes > 0 || !this.atLineStart);
    if (unfinished && !this.style.alone) this.release(Buffer.of(NEWLINE));
  }

  private release(...tail: Buffer[]): void {
    clearTimeout(this.promptTimer);
    this.promptTimer = undefined;
    const text = Buffer.concat([...this.partial, ...tail]);
    this.partial = [];
    this.partialBytes = 0;
    this.emit(this.style.tag === '' ? text : this.tagged(text));
    this.atLineStart = text.at(-1) === NEWLINE;
  }

  private tagged(text: Buffer): Buffer {
    const tag = Buffer.from(this.style.tag);
    const pieces: Buffer[] = [];
    for (let start = 0; start < text.length;) {
      const end = text.indexOf(NEWLINE, start) + 1 || text.length;
      if (start > 0 || this.atLineStart) pieces.push(tag);
      pieces.push(text.subarray(start, end));
      start = end;
    }
    return Buffer.concat(pieces);
  }
}
