import { Socket } from 'tsmpi/plugin/sockets';
import { Secret } from './secret.js';

/** What a greeting says. */
export const enum Word {
  /** From the rank that dialled. Its frames follow at once. */
  Hello = 1,
  /** The answer. */
  Welcome,
  /** The answer of a rank that had dialled too: its stream began on that other connection. */
  Crossed,
}

/** The word and the sender's rank, each in 32 bits, and then the proof. */
const FIELD_BYTES = 8;
const GREETING_BYTES = FIELD_BYTES + Secret.PROOF_BYTES;

function claimOf(word: Word, from: number, to: number): string {
  return `tsmpi tcp 1: ${word} from ${from} to ${to}`;
}

/** `secret` is the addressee's. A new socket always has room; a broken one fails its next read. */
export function greet(socket: Socket, word: Word, from: number, to: number, secret: Secret): void {
  const bytes = Buffer.alloc(GREETING_BYTES);
  bytes.writeInt32LE(word, 0);
  bytes.writeInt32LE(from, 4);
  bytes.set(secret.prove(claimOf(word, from, to)), FIELD_BYTES);
  socket.send(bytes, 0, GREETING_BYTES);
}

/** The first bytes from the other end of a socket. Nothing after them is read until they hold. */
export class Greeting {
  private readonly bytes = Buffer.alloc(GREETING_BYTES);
  private filled = 0;

  get word(): Word {
    return this.bytes.readInt32LE(0);
  }

  get from(): number {
    return this.bytes.readInt32LE(4);
  }

  /** As `Socket.receive`, but the result is positive only once the greeting is whole. */
  read(socket: Socket): number {
    const count = socket.receive(this.bytes, this.filled, GREETING_BYTES - this.filled);
    if (count <= 0) return count;
    this.filled += count;
    return this.filled === GREETING_BYTES ? count : Socket.AGAIN;
  }

  isGenuine(to: number, secret: Secret): boolean {
    return secret.confirms(claimOf(this.word, this.from, to), this.bytes.subarray(FIELD_BYTES));
  }
}
