import { READABLE, Socket, WRITABLE } from 'tsmpi/plugin/sockets';
import { greet, Greeting, Word } from './greeting.js';
import { describeEnd, type FrameReader } from './reader.js';
import type { Secret } from './secret.js';
import type { FrameWriter } from './writer.js';

/** The two ends of a connection, as this one sees them. */
export interface Ends {
  readonly rank: number;
  readonly peer: number;
  readonly ownSecret: Secret;
  readonly peerSecret: Secret;
  /** Admits the peer's own call, if that has arrived. */
  catchUp(): void;
  /** Called once, after the last frame. */
  onEnd(reason: string): void;
}

/**
 * The byte stream to a peer and the one from it. Neither rank waits for the other's greeting before
 * it sends, so two that dial at once have both begun a stream. The lower rank's socket is kept: the
 * higher one ends its own and goes on there, and the lower one reads the two in that order.
 */
export class Connection {
  private main: Socket | undefined = undefined;
  /** Set until the peer has answered this rank's call. */
  private answer: Greeting | undefined = undefined;
  private hasAdmitted = false;
  /** On the lower rank, the socket on which the peer's stream began. */
  private prelude: Socket | undefined = undefined;
  private awaitsPrelude = false;
  /** On the higher rank, the socket on which its own stream began. */
  private spent: Socket | undefined = undefined;
  private wantsRoom = false;
  private lastReason = '';

  constructor(
    private readonly ends: Ends,
    private readonly reader: FrameReader,
    private readonly writer: FrameWriter,
  ) {}

  /** Whether the peer's kernel has all that was written. */
  get isDelivered(): boolean {
    const sockets = [this.main, this.spent];
    return this.writer.isIdle && sockets.every((socket) => !socket || socket.unacknowledged <= 0);
  }

  get silence(): number {
    return Math.max(this.main?.silence ?? 0, this.spent?.silence ?? 0);
  }

  /** Takes the socket of this rank's own call. */
  begin(socket: Socket): void {
    this.answer = new Greeting();
    this.use(socket, Word.Hello);
  }

  /** Takes the socket of the peer's call. A second one can only be a replay. */
  admit(socket: Socket): boolean {
    if (this.hasAdmitted) return false;
    this.hasAdmitted = true;
    const { main, ends } = this;
    if (main === undefined) {
      this.use(socket, Word.Welcome);
    } else if (ends.rank < ends.peer) {
      this.prelude = socket;
      socket.watch(READABLE, () => this.readPrelude(socket));
    } else {
      this.retire(main);
      this.use(socket, Word.Crossed);
    }
    return true;
  }

  watchForRoom(isWanted: boolean): void {
    this.wantsRoom = isWanted;
    this.watchMain();
  }

  close(): void {
    for (const socket of [this.main, this.prelude, this.spent]) socket?.close();
    this.main = this.prelude = this.spent = undefined;
  }

  private use(socket: Socket, word: Word): void {
    const { rank, peer, peerSecret } = this.ends;
    greet(socket, word, rank, peer, peerSecret);
    this.main = socket;
    this.watchMain();
    this.writer.attach(socket);
  }

  private retire(socket: Socket): void {
    this.answer = undefined;
    this.spent = socket;
    socket.end();
    // The peer never writes to it, and closes it once it has read all.
    socket.watch(READABLE, () => {
      socket.close();
      this.spent = undefined;
    });
  }

  private watchMain(): void {
    const interest = (this.awaitsPrelude ? 0 : READABLE) | (this.wantsRoom ? WRITABLE : 0);
    this.main?.watch(interest, this.onReady);
  }

  private readonly onReady = (readiness: number): void => {
    if ((readiness & READABLE) !== 0 && !this.awaitsPrelude) {
      if (this.answer === undefined) this.readFrames(this.main!);
      else this.readAnswer(this.main!, this.answer);
    }
    if ((readiness & WRITABLE) !== 0 && this.wantsRoom) this.writer.resume();
  };

  private readFrames(socket: Socket): void {
    const result = this.reader.read(socket);
    if (this.reader.fault !== undefined) this.ends.onEnd(this.reader.fault);
    else if (result <= 0 && result !== Socket.AGAIN) this.ends.onEnd(describeEnd(result));
  }

  private readAnswer(socket: Socket, answer: Greeting): void {
    const { ends } = this;
    const result = answer.read(socket);
    if (result === Socket.AGAIN) return;
    if (result <= 0) return this.onUnanswered(socket, describeEnd(result));
    const isFromPeer = answer.from === ends.peer && answer.isGenuine(ends.rank, ends.ownSecret);
    if (!isFromPeer || answer.word === Word.Hello) {
      return this.onUnanswered(socket, "what answered there does not know the job's secret");
    }
    this.answer = undefined;
    const isPreludeOver = this.hasAdmitted && this.prelude === undefined;
    this.awaitsPrelude = answer.word === Word.Crossed && !isPreludeOver;
    if (answer.word === Word.Welcome) this.hasAdmitted = true;
    this.watchMain();
  }

  /** The peer may have sent all that it had to on a call of its own, and ended. */
  private onUnanswered(socket: Socket, reason: string): void {
    this.ends.catchUp();
    if (this.main !== socket) return;
    if (this.prelude === undefined) return this.ends.onEnd(reason);
    this.writer.stop();
    socket.close();
    this.main = undefined;
    this.lastReason = reason;
  }

  private readPrelude(socket: Socket): void {
    const result = this.reader.read(socket);
    if (this.reader.fault !== undefined) return this.ends.onEnd(this.reader.fault);
    if (result > 0 || result === Socket.AGAIN) return;
    if (result < 0) return this.ends.onEnd(describeEnd(result));
    if (this.main === undefined) return this.ends.onEnd(this.lastReason);
    socket.close();
    this.prelude = undefined;
    this.awaitsPrelude = false;
    this.watchMain();
  }
}
