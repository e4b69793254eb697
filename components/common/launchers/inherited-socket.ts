import { fstatSync, readSync, writeSync } from 'node:fs';
import { addon } from '../sockets/addon.js';

const CHUNK_BYTES = 4096;

/** A blocking socket that a launcher has left open, and that carries lines. Children do not get it. */
export class InheritedSocket {
  private readonly chunk = Buffer.alloc(CHUNK_BYTES);
  private unread = '';

  constructor(private readonly fd: number) {
    if (!fstatSync(fd).isSocket()) throw new Error(`descriptor ${fd} is not a socket`);
    addon().closeOnExec(fd);
  }

  writeLine(line: string): void {
    writeSync(this.fd, `${line}\n`);
  }

  /** Waits for input, and returns true if none has come in that time. */
  staysSilent(seconds: number): boolean {
    return this.unread === '' && addon().socketAwaitInput(this.fd, seconds * 1000) === 0;
  }

  readLine(): string {
    for (;;) {
      const end = this.unread.indexOf('\n');
      if (end >= 0) {
        const line = this.unread.slice(0, end);
        this.unread = this.unread.slice(end + 1);
        return line;
      }
      const count = readSync(this.fd, this.chunk);
      if (count === 0) throw new Error('the launcher has closed the connection');
      this.unread += this.chunk.toString('latin1', 0, count);
    }
  }
}
