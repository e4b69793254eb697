import { copyBytes } from '../../../framework/memory/copy.js';
import type { Region } from '../../../framework/memory/region.js';
import { UNREACHABLE } from '../engine/announcement.js';
import { ExposedBuffer } from '../engine/exposed-buffer.js';
import type { Receive } from '../engine/receive.js';
import { microseconds } from './clock.js';
import type { Mailboxes } from './contract.js';
import { Packet } from './packets.js';
import type { PairBase } from './pair-base.js';

interface Mailbox {
  readonly buffer: Uint8Array;
  readonly exposed: ExposedBuffer | undefined;
  usedAt: number;
  isFull: boolean;
  loan: 'lent' | 'recalled' | 'surrendered';
}

/**
 * The receiver's side of mailboxes. One goes back to its pool only when it is empty and the sender
 * has surrendered it, because until then the sender may be writing.
 */
export class LentMailboxes implements Mailboxes {
  private readonly byId = new Map<number, Mailbox>();
  private nextId = 0;

  constructor(private readonly pair: PairBase) {}

  get capacities(): number[] {
    const lent = [...this.byId.values()].filter(({ loan }) => loan === 'lent');
    return lent.map(({ buffer }) => buffer.length);
  }

  get mayBeWritten(): boolean {
    return [...this.byId.values()].some(({ loan }) => loan !== 'surrendered');
  }

  lend(capacity: number): boolean {
    const { pair } = this;
    if (pair.engine.isClosing || pair.peer.hasEnded) return false;
    const buffer = pair.engine.pools.take(capacity);
    if (buffer === undefined) return false;
    // The library owns the buffer, so it needs no pin.
    const owner = { buffer, bytes: capacity, blocking: true };
    const exposed = ExposedBuffer.open(pair.peer.route.direct, owner, 'write');
    const id = this.nextId;
    this.nextId = (id + 1) | 0;
    this.byId.set(id, { buffer, exposed, usedAt: microseconds(), isFull: false, loan: 'lent' });
    const { laneId, key } = exposed ?? UNREACHABLE;
    pair.send(Packet.Lend, [id, capacity, laneId, ...key]);
    return true;
  }

  recall(capacity: number): void {
    for (const mailbox of this.byId.values()) {
      if (mailbox.buffer.length === capacity && mailbox.loan === 'lent') mailbox.loan = 'recalled';
    }
    this.pair.send(Packet.Recall, [capacity]);
  }

  /** Recalls each capacity of which no mailbox was used since `time`. */
  recallIdle(time: number): void {
    const idle = new Set(this.capacities);
    for (const { buffer, usedAt, isFull } of this.byId.values()) {
      if (isFull || usedAt >= time) idle.delete(buffer.length);
    }
    for (const capacity of idle) this.recall(capacity);
  }

  onData(id: number, offset: number, region: Region, at: number, bytes: number): void {
    region.read(at, this.byId.get(id)!.buffer, offset, bytes);
    this.pair.peer.countCopy(bytes);
  }

  onFilled(id: number, bytes: number, wasPut: boolean): void {
    const mailbox = this.byId.get(id)!;
    mailbox.isFull = true;
    if (wasPut) mailbox.exposed!.onWritten(0, bytes);
  }

  deliver(id: number, receive: Receive): void {
    const mailbox = this.byId.get(id)!;
    if (receive.bytes > 0) copyBytes(receive.buffer!, 0, mailbox.buffer, 0, receive.bytes);
    this.pair.engine.bytesCopied.add(receive.bytes);
    mailbox.isFull = false;
    mailbox.usedAt = microseconds();
    if (mailbox.loan === 'surrendered') this.retire(id, mailbox);
    else this.pair.send(Packet.Emptied, [id]);
    receive.end();
  }

  onSurrender(id: number): void {
    const mailbox = this.byId.get(id);
    if (mailbox === undefined) return;
    mailbox.loan = 'surrendered';
    if (!mailbox.isFull) this.retire(id, mailbox);
  }

  onSenderEnded(): void {
    for (const id of this.byId.keys()) this.onSurrender(id);
  }

  private retire(id: number, { buffer, exposed, usedAt }: Mailbox): void {
    this.byId.delete(id);
    exposed?.close();
    this.pair.engine.pools.giveBack(buffer, usedAt);
  }
}
