import type { RemoteKey } from '../btl/contract.js';
import type { Region } from '../memory/region.js';
import { asInteger, NO_KEY, NO_LANE, packAnnouncement, unpackKey } from './announcement.js';
import { ExposedBuffer, laneById } from './exposed-buffer.js';
import { Frame, highWord, lowWord } from './frames.js';
import type { Peer } from './peer.js';
import { bufferLost } from './receive.js';
import type { Send } from './send.js';

/**
 * The sender's side of a rendezvous. It announces the message and then does as the receiver asks,
 * range by range. It ends when every byte is accounted for, whoever moved it.
 */
export class OutboundRendezvous {
  private readonly id: number;
  private readonly exposed: ExposedBuffer | undefined;
  private remaining: number;

  constructor(
    private readonly send: Send,
    private readonly peer: Peer,
  ) {
    this.id = peer.outbound.add(this);
    this.remaining = send.bytes;
    if (send.isIntact && peer.engine.policy.exposesSendBuffer) {
      this.exposed = ExposedBuffer.open(peer.route, send.buffer, send.bytes, send.blocking);
    }
  }

  /** Returns false if the link has no room yet. */
  announce(): boolean {
    const { send, peer, exposed } = this;
    if (peer.hasEnded && !send.done) this.abandon();
    if (send.done) return true;
    const fields = packAnnouncement({
      sendId: this.id,
      bytes: send.bytes,
      blocking: send.blocking,
      laneId: exposed?.lane.id ?? NO_LANE,
      key: exposed?.key ?? NO_KEY,
    });
    return peer.outbox.tryControl(Frame.ReadyToSend, send.context, send.tag, send.source, fields);
  }

  onClearToSend(
    receiveId: number,
    laneId: number,
    region: Region,
    at: number,
    bytes: number,
  ): void {
    const from = asInteger(region.doubles[at >> 3]);
    const to = asInteger(region.doubles[(at >> 3) + 1]);
    this.put(receiveId, laneId, unpackKey(region, at, bytes, 2), from, to);
  }

  account(bytes: number): void {
    this.remaining -= bytes;
    if (this.remaining === 0) this.end();
  }

  /** The peer has ended and will never match the message. */
  abandon(): void {
    const { bytes, tag } = this.send;
    this.send.error ??= this.peer.exitError(`receiving ${bytes} bytes with tag ${tag}`);
    this.end();
  }

  private end(): void {
    this.exposed?.close();
    this.peer.outbound.delete(this.id);
    this.send.end();
  }

  private put(receiveId: number, laneId: number, key: RemoteKey, from: number, to: number): void {
    const { send, peer } = this;
    const lane = laneById(peer.route, laneId);
    if (lane === undefined || !send.isIntact) return this.stream(receiveId, from, to);
    lane.link.put(key, send.buffer, from, to, (succeeded) => {
      if (!succeeded) return this.stream(receiveId, from, to);
      peer.outbox.report(Frame.Written, receiveId, to - from);
      lane.bytes.add(to - from);
      peer.engine.bytesCopied.add(to - from);
      this.account(to - from);
    });
  }

  /** Sends a range in fragments, which the receiver copies out while the next are copied in. */
  private stream(receiveId: number, from: number, to: number): void {
    const { send, peer } = this;
    const { outbox } = peer;
    const { fragmentLimit } = peer.route.fragments.link;
    let next = from;

    const flush = (): boolean => {
      if (send.isIntact) {
        // One fragment for each poll, so that incoming traffic gets its turn.
        const bytes = Math.min(fragmentLimit, to - next);
        const high = highWord(next);
        if (
          outbox.tryPayload(Frame.Data, receiveId, high, lowWord(next), send.buffer, next, bytes)
        ) {
          next += bytes;
        }
        if (next < to) return false;
      } else {
        send.error ??= bufferLost('send');
        outbox.report(Frame.Lost, receiveId, to - next);
      }
      this.account(to - from);
      return true;
    };
    outbox.stream({ flush });
  }
}
