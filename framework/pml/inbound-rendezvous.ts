import type { DirectLink } from '../btl/contract.js';
import type { Lane } from '../btl/route.js';
import type { Region } from '../memory/region.js';
import { type Announcement, NO_KEY, NO_LANE, packFields } from './announcement.js';
import { ExposedBuffer, laneById } from './exposed-buffer.js';
import { Frame } from './frames.js';
import type { Peer } from './peer.js';
import type { Rendezvous } from './policy.js';
import { bufferLost, type Receive } from './receive.js';

/** The receiver's side of a rendezvous: the moves from which a policy composes its protocol. */
export class InboundRendezvous implements Rendezvous {
  readonly bytes: number;
  private readonly id: number;
  private readonly senderLane: Lane<DirectLink> | undefined;
  private exposed: ExposedBuffer | undefined = undefined;
  private remaining: number;

  private constructor(
    private readonly receive: Receive,
    private readonly peer: Peer,
    private readonly announcement: Announcement,
  ) {
    this.id = peer.inbound.add(this);
    this.bytes = this.remaining = receive.bytes;
    this.senderLane = laneById(peer.route, announcement.laneId);
  }

  /** Moves an announced message into the receive that has matched it. */
  static begin(receive: Receive, peer: Peer, announcement: Announcement): void {
    const unwanted = announcement.bytes - receive.bytes;
    if (unwanted > 0 || receive.bytes === 0) {
      peer.outbox.report(Frame.Finished, announcement.sendId, unwanted);
    }
    if (receive.bytes === 0) receive.end();
    else peer.engine.policy.move(new InboundRendezvous(receive, peer, announcement));
  }

  get senderIsBlocked(): boolean {
    return this.announcement.blocking;
  }

  get receiverIsBlocked(): boolean {
    return this.receive.blocking;
  }

  get canGet(): boolean {
    return this.senderLane !== undefined;
  }

  exposeForPut(): boolean {
    const { buffer, blocking } = this.receive;
    this.exposed ??= ExposedBuffer.open(this.peer.route, buffer!, this.bytes, blocking);
    return this.exposed !== undefined;
  }

  get(from: number, to: number): void {
    const { peer, announcement } = this;
    const lane = this.senderLane!;
    lane.link.get(announcement.key, this.receive.buffer!, from, to, (succeeded) => {
      if (!succeeded) return this.requestFragments(from, to);
      peer.outbox.report(Frame.Finished, announcement.sendId, to - from);
      lane.bytes.add(to - from);
      peer.engine.bytesCopied.add(to - from);
      this.account(to - from);
    });
  }

  requestPut(from: number, to: number): void {
    const { lane, key } = this.exposed!;
    this.clearToSend(lane.id, packFields([from, to], key));
  }

  requestFragments(from: number, to: number): void {
    this.clearToSend(NO_LANE, packFields([from, to], NO_KEY));
  }

  onData(offset: number, region: Region, at: number, bytes: number): void {
    if (this.receive.checkIntact()) {
      region.read(at, this.receive.buffer!, offset, bytes);
      this.peer.countCopy(bytes);
    }
    this.account(bytes);
  }

  onLost(bytes: number): void {
    this.receive.error ??= bufferLost('send', this.peer);
    this.account(bytes);
  }

  account(bytes: number): void {
    this.remaining -= bytes;
    if (this.remaining > 0) return;
    this.exposed?.close();
    this.peer.inbound.delete(this.id);
    this.receive.checkIntact();
    this.receive.end();
  }

  private clearToSend(laneId: number, fields: Float64Array): void {
    this.peer.outbox.control(Frame.ClearToSend, this.announcement.sendId, this.id, laneId, fields);
  }
}
