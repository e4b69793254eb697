import { byteLengthOf, type CopyCallback, Region, type TypedArray } from 'tsmpi/plugin/contract';
import { Socket } from 'tsmpi/plugin/sockets';
import { Header, paddingOf, PUT, PUT_RANGE } from './frames.js';

const enum Size {
  /** Up to here, copying a payload behind its header is quicker than gathering the two. */
  Staged = 1024,
  Filler = 64 * 1024,
}

/**
 * Nobody looks at a put before the word that it is complete, so the two can share a segment. A
 * kernel that paces its segments would hold back a separate one.
 */
const IS_FOLLOWED = true;

/** A range of a program's buffer that goes to the socket from where it lies. */
export interface Put {
  readonly key: number;
  readonly buffer: TypedArray;
  next: number;
  readonly end: number;
  readonly done: CopyCallback;
}

export interface WriterEvents {
  /** While it is true, `resume` must be called whenever the socket has room. */
  onBlocked(isBlocked: boolean): void;
  /** Whether part of a fragment that `send` took is still here. */
  onBacklog(exists: boolean): void;
}

/** Writes frames to one peer, each with one system call unless the socket is full. */
export class FrameWriter {
  /** Set once nothing can be sent any more. The reading side finds out why. */
  discards = false;
  private socket: Socket | undefined = undefined;
  /** Whether a new frame must wait. */
  private isFull = true;
  private isBlocked = false;
  private readonly staging = new Region(new ArrayBuffer(Header.Bytes + Size.Staged));
  private readonly header = this.staging.bytes.subarray(0, Header.Bytes);
  /** The rest of a fragment, or of a put's header, that the socket did not take. */
  private backlog: Uint8Array | undefined = undefined;
  private readonly puts: Put[] = [];
  /** What the frame of the first put has promised and not yet sent. */
  private promised = 0;

  constructor(private readonly events: WriterEvents) {}

  get isIdle(): boolean {
    return this.backlog === undefined && this.puts.length === 0;
  }

  /** The stream goes on, from the very next byte, on this socket. */
  attach(socket: Socket): void {
    this.socket = socket;
    if (this.discards) return;
    this.isFull = !this.isIdle;
    this.setBlocked(this.isFull);
  }

  send(
    kind: number,
    a: number,
    b: number,
    c: number,
    payload: TypedArray,
    offset: number,
    bytes: number,
  ): boolean {
    if (this.isFull) return false;
    const padding = paddingOf(bytes);
    const total = Header.Bytes + bytes + padding;
    this.writeHeader(kind, bytes, a, b, c);
    let sent: number;
    if (bytes <= Size.Staged) {
      this.staging.write(Header.Bytes, payload, offset, bytes);
      sent = this.socket!.send(this.staging.bytes, 0, total);
    } else {
      sent = this.socket!.sendFramed(this.header, payload, offset, bytes, padding);
    }
    if (sent === total) return true;

    // Also after a failure, which `resume` then meets inside the progress loop.
    this.isFull = true;
    this.setBlocked(true);
    if (sent < 0) return false;
    const frame = new Region(new ArrayBuffer(total));
    frame.bytes.set(this.header);
    frame.write(Header.Bytes, payload, offset, bytes);
    this.setBacklog(frame.bytes.subarray(sent));
    return true;
  }

  put(put: Put): void {
    if (this.discards) return put.done(false);
    if (this.puts.push(put) === 1 && !this.isFull) this.resume();
  }

  /** Ends at most one put, so that fragments get their turn between two. */
  resume(): void {
    if (this.discards) return;
    const [put] = this.puts;
    this.isFull = !this.flushBacklog() || (put !== undefined && !this.flushPut(put));
    if (this.discards) return;
    const isDone = put !== undefined && !this.isFull;
    if (isDone) this.puts.shift();
    this.setBlocked(this.isFull || this.puts.length > 0);
    if (isDone) put.done(byteLengthOf(put.buffer) >= put.end);
  }

  /** Sends no more. What waits is held until `release`, so that no send seems to have succeeded. */
  stop(): void {
    this.discards = this.isFull = true;
    this.setBlocked(false);
  }

  release(): void {
    this.setBacklog(undefined);
    for (const { done } of this.puts.splice(0)) done(false);
  }

  private writeHeader(kind: number, bytes: number, a: number, b: number, c: number): void {
    const { words } = this.staging;
    words[Header.Kind] = kind;
    words[Header.Length] = bytes;
    words[Header.A] = a;
    words[Header.B] = b;
    words[Header.C] = c;
  }

  private flushBacklog(): boolean {
    const { backlog } = this;
    if (backlog === undefined) return true;
    const sent = this.taken(this.socket!.send(backlog, 0, backlog.length));
    this.setBacklog(sent < backlog.length ? backlog.subarray(sent) : undefined);
    return sent === backlog.length;
  }

  private flushPut(put: Put): boolean {
    do {
      const isIntact = byteLengthOf(put.buffer) >= put.end;
      if (this.promised > 0) this.continueFrame(put, isIntact);
      else if (!isIntact || put.next === put.end) return true;
      else if (!this.beginFrame(put)) return false;
    } while (this.promised === 0);
    return false;
  }

  private beginFrame(put: Put): boolean {
    const { key, buffer, next } = put;
    const bytes = Math.min(put.end - next, PUT_RANGE);
    this.writeHeader(PUT, bytes, key, Math.floor(next / PUT_RANGE), next % PUT_RANGE);
    const sent = this.taken(
      this.socket!.sendFramed(this.header, buffer, next, bytes, 0, IS_FOLLOWED),
    );
    if (sent === 0) return false;
    if (sent < Header.Bytes) this.setBacklog(this.header.slice(sent));
    const payload = Math.max(sent - Header.Bytes, 0);
    put.next += payload;
    this.promised = bytes - payload;
    return true;
  }

  /** A frame must be finished even if the program has taken its buffer away. */
  private continueFrame(put: Put, isIntact: boolean): void {
    const socket = this.socket!;
    const sent = this.taken(
      isIntact
        ? socket.send(put.buffer, put.next, this.promised, IS_FOLLOWED)
        : socket.send(new Uint8Array(Size.Filler), 0, Math.min(this.promised, Size.Filler)),
    );
    put.next += sent;
    this.promised -= sent;
  }

  private taken(result: number): number {
    if (result < 0 && result !== Socket.AGAIN) this.stop();
    return Math.max(result, 0);
  }

  private setBacklog(backlog: Uint8Array | undefined): void {
    const changes = (backlog === undefined) !== (this.backlog === undefined);
    this.backlog = backlog;
    if (changes) this.events.onBacklog(backlog !== undefined);
  }

  private setBlocked(isBlocked: boolean): void {
    if (isBlocked !== this.isBlocked) this.events.onBlocked((this.isBlocked = isBlocked));
  }
}
