import { ANY_SOURCE } from '../base/constants.js';
import { MpiError } from '../base/errors.js';
import { byteLengthOf } from '../base/views.js';
import { shareBytes } from '../memory/overlap.js';
import { bytesOf, copyOf, type Elements, packed, standInFor, Strided } from '../memory/strided.js';
import type { Channel, Envelope, SendMode, Shortcut, Transfer } from '../pml/contract.js';
import { COMPLETED, type Pending } from '../progress/pending.js';
import { register } from './persistent.js';
import type { Receiver } from './postponed.js';
import type { Runtime } from './runtime.js';

/** Holds a view on its way into a ring, or out of one. */
const SCRATCH_BYTES = 128 * 1024;
let scratch: ArrayBuffer | undefined;

function scratchFor(view: Strided): Uint8Array | undefined {
  if (view.bytes > SCRATCH_BYTES) return undefined;
  scratch ??= new ArrayBuffer(SCRATCH_BYTES);
  return (view.scratch ??= new Uint8Array(scratch, 0, view.bytes));
}

export function lostInFlight(): MpiError {
  return new MpiError('ERR_BUFFER', {
    problem: 'a buffer was transferred, detached or shrunk while in flight',
    remedy: 'Leave a buffer alone until its request is complete.',
  });
}

/**
 * A channel for arrays and views alike, by the quickest way that its PML has. A PML without a
 * shortcut, as any is inside a wrapper, knows only arrays and gets each view packed.
 */
export class Port implements Receiver {
  readonly shortcut: Shortcut | undefined;

  constructor(
    readonly runtime: Runtime,
    private readonly channel: Channel,
    private readonly members: readonly number[],
  ) {
    this.shortcut = runtime.pml.shortcutOf?.(channel);
  }

  get tag(): number {
    return this.shortcut!.tag;
  }

  /** Readies the way to a rank, or with `ANY_SOURCE` to all, for many messages in this buffer. */
  prepare(data: Elements | undefined, peer: number): void {
    if (peer !== ANY_SOURCE) this.shortcut?.prepare(peer);
    if (peer === ANY_SOURCE || this.runtime.job.isLocal(this.members[peer]))
      register(this.runtime, data);
  }

  /** Returns whether the send is complete. If not, it has done nothing. */
  trySend(data: Elements, dest: number, tag: number): boolean {
    const { shortcut } = this;
    if (shortcut === undefined) return false;
    if (!(data instanceof Strided)) return shortcut.send(data, byteLengthOf(data), dest, tag);
    const bytes = shortcut.wantsPacked(data, dest) ? scratchFor(data) : undefined;
    if (bytes === undefined) return false;
    data.read(0, bytes, 0, data.bytes);
    this.countCopy(data.bytes);
    return shortcut.send(bytes, data.bytes, dest, tag);
  }

  send(data: Elements, dest: number, tag: number, synchronous: boolean): void {
    if (!(data instanceof Strided)) return this.channel.send(data, dest, tag, synchronous);
    const send = this.sendView(data, dest, tag, { synchronous, blocking: true });
    if (send === undefined) this.channel.send(packed(data), dest, tag, synchronous);
    else this.complete(send);
  }

  isend(data: Elements, dest: number, tag: number, synchronous: boolean): Pending {
    const isView = data instanceof Strided;
    const send = isView && this.sendView(data, dest, tag, { synchronous, blocking: false });
    return send || this.channel.isend(packed(data), dest, tag, synchronous);
  }

  /** Whether `recv` may take such a message, so that its receive need not be posted yet. */
  mayPostpone(data: Elements, source: number): boolean {
    return this.shortcut?.mayPostpone(bytesOf(data), source) === true;
  }

  /** Returns the bytes of a message that comes by the shortcut, or else -1. */
  recv(data: Elements, source: number, tag: number, ownHolds: number, most?: number): number {
    const shortcut = this.shortcut!;
    if (!(data instanceof Strided)) return shortcut.recv(data, source, tag, ownHolds, most);
    const inbox = data.isIntact ? scratchFor(data) : undefined;
    const bytes = inbox === undefined ? -1 : shortcut.recv(inbox, source, tag, ownHolds, most);
    if (bytes <= 0) return bytes;
    data.write(0, inbox!, 0, bytes);
    this.countCopy(bytes);
    return bytes;
  }

  /** `capacity` is that of an array whose receive was postponed. */
  irecv(data: Elements | undefined, source: number, tag: number, capacity?: number): Transfer {
    const { shortcut, channel } = this;
    if (data instanceof Strided) {
      return shortcut?.irecvView(data, source, tag) ?? this.irecvPacked(data, source, tag);
    }
    if (capacity === undefined) return channel.irecv(data, source, tag);
    return shortcut!.irecv(data!, source, tag, capacity);
  }

  /** Blocks. No receive may be postponed. */
  receive(data: Elements, source: number, tag: number): Envelope {
    if (!(data instanceof Strided)) return this.channel.recv(data, source, tag);
    const bytes = this.mayPostpone(data, source) ? this.recv(data, source, tag, 0) : -1;
    if (bytes >= 0) return { source, tag: this.tag, bytes };
    const transfer = this.irecv(data, source, tag);
    try {
      this.complete(transfer);
    } finally {
      // If the wait failed, the receive must not stay behind to take a later message.
      transfer.cancel();
      if (transfer.done) this.runtime.pml.onCollected?.(transfer);
    }
    if (transfer.error !== undefined) throw transfer.error;
    return transfer;
  }

  sendrecv(
    send: Elements,
    dest: number,
    sendTag: number,
    recv: Elements,
    source: number,
    recvTag: number,
  ): Envelope {
    const isView = send instanceof Strided || recv instanceof Strided;
    if (isView && this.trySend(send, dest, sendTag)) return this.receive(recv, source, recvTag);
    const apart = shareBytes(send, recv) ? copyOf(send) : send;
    if (!(apart instanceof Strided || recv instanceof Strided)) {
      return this.channel.sendrecv(apart, dest, sendTag, recv, source, recvTag);
    }
    const sending = this.isend(apart, dest, sendTag, false);
    let received: Envelope;
    try {
      received = this.receive(recv, source, recvTag);
    } finally {
      this.runtime.progress.wait(sending);
      this.runtime.pml.onCollected?.(sending);
    }
    if (sending.error !== undefined) throw sending.error;
    return received;
  }

  /** Returns nothing if the view is to be sent packed. */
  private sendView(view: Strided, dest: number, tag: number, mode: SendMode): Pending | undefined {
    const { shortcut } = this;
    if (!mode.synchronous && this.trySend(view, dest, tag)) return COMPLETED;
    if (shortcut?.wantsPacked(view, dest) === false)
      return shortcut.sendView(view, dest, tag, mode);
    return void this.countCopy(view.bytes);
  }

  private irecvPacked(view: Strided, source: number, tag: number): Transfer {
    const standIn = standInFor(view);
    const transfer = this.channel.irecv(standIn, source, tag);
    transfer.whenDone(() => {
      const { cancelled, error, bytes } = transfer;
      if (cancelled || (error !== undefined && error.code !== 'ERR_TRUNCATE')) return;
      if (!view.isIntact) return void (transfer.error = lostInFlight());
      view.write(0, standIn, 0, Math.min(bytes, view.bytes));
      this.countCopy(bytes);
    });
    return transfer;
  }

  private complete(pending: Pending): void {
    this.runtime.progress.wait(pending);
    if (pending.error !== undefined) throw pending.error;
  }

  private countCopy(bytes: number): void {
    this.runtime.counters.bytesCopied.value += bytes;
  }
}
