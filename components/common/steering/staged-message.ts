import { copyBytes } from '../../../framework/memory/copy.js';
import { ExposedBuffer } from '../engine/exposed-buffer.js';
import type { Origin } from '../engine/in-flight.js';
import { OutboundRendezvous } from '../engine/outbound-rendezvous.js';
import type { Outgoing } from '../engine/outbox.js';
import type { PutBatch } from '../engine/put-batch.js';
import { Send } from '../engine/send.js';
import { powerOfTwoAtLeast } from './buffer-pools.js';
import { Packet } from './packets.js';
import type { SteeredPair } from './pair.js';

/**
 * A message that outlives its send, in a copy at the sender. A stand-in goes through the
 * rendezvous, so the rank serves it to the end, and finalize waits for it, as for any other send.
 */
export class StagedMessage implements Outgoing {
  private readonly rendezvous: OutboundRendezvous;
  private exposed: ExposedBuffer | undefined = undefined;
  /** The copy is valid up to here. */
  private copied = 0;
  private isAskedFor = false;
  private isComplete = false;
  private adapterShare = 1;

  private constructor(
    private readonly pair: SteeredPair,
    private readonly send: Send,
    private copy: Uint8Array | undefined,
  ) {
    const { peer, context, source, tag, bytes } = send;
    if (copy !== undefined) this.copyUpTo(bytes);
    const standIn = new Send(peer, context, source, tag, copy ?? send.buffer, bytes, false, false);
    standIn.onDone = () => this.close();
    this.rendezvous = new OutboundRendezvous(standIn, peer, copy !== undefined);
    pair.staged.set(this.rendezvous.id, this);
    pair.progress.background.hold();
    if (copy !== undefined) this.completeFromCopy();
  }

  /** Copies the whole message before it is announced, if there is memory for that. */
  static copyNow(pair: SteeredPair, send: Send): StagedMessage | undefined {
    const copy = takeCopy(pair, send.bytes);
    return copy && new StagedMessage(pair, send, copy);
  }

  /** Keeps the address back: a receiver that had it could be reading when the send completes. */
  static withhold(pair: SteeredPair, send: Send): StagedMessage {
    return new StagedMessage(pair, send, undefined);
  }

  flush(): boolean {
    return this.rendezvous.announce();
  }

  copyLater(pieceBytes: number, adapterShare: number): void {
    const { pair, send } = this;
    const isWanted = (): boolean => !this.isComplete && !this.isAskedFor;
    pair.progress.test({ isMet: () => !isWanted() });
    if (!isWanted() || !send.isIntact) return;
    this.copy = takeCopy(pair, send.bytes);
    if (this.copy === undefined) return;
    this.adapterShare = adapterShare;
    while (isWanted() && this.copied < send.bytes) {
      this.copyUpTo(Math.min(this.copied + pieceBytes, send.bytes));
      pair.progress.poll();
    }
    if (!isWanted()) return;

    const owner = { buffer: this.copy, bytes: send.bytes, blocking: true };
    this.exposed = ExposedBuffer.open(pair.peer.route.direct, owner, 'read');
    if (this.exposed !== undefined) {
      pair.send(Packet.Staged, [this.rendezvous.id, this.exposed.laneId, ...this.exposed.key]);
    }
    this.completeFromCopy();
  }

  /** The receiver asks for a range: what is copied comes from the copy, the rest from the send. */
  serve(request: PutBatch): void {
    const { copy } = this;
    const { from, to } = request;
    this.isAskedFor = true;
    let split = Math.min(Math.max(from, this.copied), to);
    if (copy !== undefined && request.offloads) {
      split += Math.floor((to - split) * (1 - this.adapterShare));
    }
    request.serveBy(() => {
      if (split < to) request.put(split, to, this.sendBuffer(to - split));
      if (split > this.copied && copy !== undefined) this.copyUpTo(split);
      if (from < split) request.put(from, split, { buffer: copy!, isIntact: true });
    });
    if (split === to) this.complete();
  }

  /** The send is complete when `bytes` have left its buffer. */
  private sendBuffer(bytes: number): Origin {
    const { send } = this;
    this.pair.engine.counts.directBytes.add(bytes);
    return {
      buffer: send.buffer,
      get isIntact() {
        return send.isIntact;
      },
      onLeft: () => this.complete(),
    };
  }

  private copyUpTo(end: number): void {
    const { engine } = this.pair;
    const bytes = end - this.copied;
    copyBytes(this.copy!, this.copied, this.send.buffer, this.copied, bytes);
    this.copied = end;
    engine.bytesCopied.add(bytes);
    engine.counts.stagedBytes.add(bytes);
  }

  private completeFromCopy(): void {
    this.pair.engine.counts.staged.add(1);
    this.complete();
  }

  private complete(): void {
    if (this.isComplete) return;
    this.isComplete = true;
    this.send.end(this.rendezvous.send.error);
  }

  private close(): void {
    const { pair, copy } = this;
    pair.staged.delete(this.rendezvous.id);
    pair.progress.background.release();
    this.exposed?.close();
    if (copy !== undefined) {
      pair.engine.counts.stagingBytes.add(-copy.length);
      pair.pools.giveBack(copy);
    }
    this.complete();
  }
}

function takeCopy({ pools, engine }: SteeredPair, bytes: number): Uint8Array | undefined {
  const copy = pools.take(powerOfTwoAtLeast(bytes));
  engine.counts.stagingBytes.add(copy?.length ?? 0);
  return copy;
}
