import {
  appendFileSync,
  closeSync,
  fstatSync,
  openSync,
  readSync,
  statSync,
  writeFileSync,
  writeSync,
} from 'node:fs';

/** Perfetto knows the format by its first bytes, so an event comes before the blanks. */
const OPENING = '[{"ph":"M","name":"process_sort_index","pid":1,"tid":1,"args":{"sort_index":0}},';
const SEPARATOR = ',\n';
const RUNNING = ' ';
const ENDED = '\t';

/**
 * A JSON array to which several writers append without ever waiting for each other. Its first line has
 * one blank for each, which that writer changes as it ends, so that the last knows to close the
 * array. Perfetto also reads one that a killed job left open.
 */
export class TraceFile {
  /** Writer 0 must be made before any other appends. */
  constructor(
    readonly path: string,
    private readonly writer: number,
    private readonly writers: number,
  ) {
    if (writer !== 0) return;
    if (statSync(path, { throwIfNoEntry: false })?.isFile() === false) {
      throw new Error('it is not a regular file');
    }
    writeFileSync(path, `${OPENING}${RUNNING.repeat(writers)}\n`);
  }

  /** One write in append mode, which the kernel keeps apart from those of the others. */
  append(items: readonly object[]): void {
    appendFileSync(this.path, items.map((item) => JSON.stringify(item) + SEPARATOR).join(''));
  }

  end(): void {
    const file = openSync(this.path, 'r+');
    try {
      writeSync(file, ENDED, OPENING.length + this.writer);
      const states = Buffer.alloc(this.writers);
      readSync(file, states, 0, this.writers, OPENING.length);
      // The length stays, so no harm is done if two writers both find that they are the last.
      if (!states.includes(RUNNING))
        writeSync(file, ']\n', fstatSync(file).size - SEPARATOR.length);
    } finally {
      closeSync(file);
    }
  }
}
