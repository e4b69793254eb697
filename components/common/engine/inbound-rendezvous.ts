import type { DirectLink } from '../../../framework/btl/contract.js';
import type { Lane } from '../../../framework/btl/route.js';
import type { Region } from '../../../framework/memory/region.js';
import type { FragmentObserver } from '../../../framework/progress/observer.js';
import { type Announcement, NO_LANE, packRange, type Reach } from './announcement.js';
import { CopyBatch } from './copy-batch.js';
import { ExposedBuffer, laneById } from './exposed-buffer.js';
import { Frame } from './frames.js';
import { bufferLost, type Inbound } from './in-flight.js';
import type { Peer } from './peer.js';
import type { Rendezvous } from './policy.js';
import type { Receive } from './receive.js';

/** The receiver's side of a rendezvous: the moves from which a policy composes its protocol. */
export class InboundRendezvous extends CopyBatch implements Inbound, Rendezvous {
  readonly bytes: number;
  private readonly id: number;
  private exposed: ExposedBuffer | undefined = undefined;
  private remaining: number;
  private fetched = 0;
  private onArrived: (() => void) | undefined = undefined;
  private readonly observer: FragmentObserver | undefined;
  /** For the observer: the ranges that the sender has been asked to write. */
  private asked: { from: number; to: number; end(bytes: number): void }[] | undefined = undefined;

  private constructor(
    private readonly receive: Receive,
    peer: Peer,
    private readonly announcement: Announcement,
  ) {
    super(peer);
    this.id = peer.inbound.add(this);
    this.bytes = this.remaining = receive.bytes;
    this.observer = receive.blocking ? undefined : peer.engine.progress.fragmentObserver;
  }

  /** Moves an announced message into the receive that has matched it. */
  static begin(receive: Receive, peer: Peer, announcement: Announcement): void {
    const unwanted = announcement.bytes - receive.bytes;
    if (unwanted > 0 || receive.bytes === 0) {
      peer.outbox.report(Frame.Finished, announcement.sendId, unwanted);
    }
    if (receive.bytes === 0) return receive.end();
    const message = new InboundRendezvous(receive, peer, announcement);
    if (receive.view ?? announcement.form) message.moveStrided();
    else peer.engine.policy.move(message);
    message.endPart();
  }

  get senderIsBlocked(): boolean {
    return this.announcement.blocking;
  }

  get receiverIsBlocked(): boolean {
    return this.receive.blocking;
  }

  get isTwoWay(): boolean {
    return this.remote.outbound.size > 0;
  }

  get canGet(): boolean {
    return laneById(this.remote.route, this.announcement.direct.laneId) !== undefined;
  }

  get sharesAddressSpace(): boolean {
    const { laneId } = this.announcement.direct;
    const { engine, worldRank, mappingLanes } = this.remote;
    const isThread = engine.services.job.sharesAddressSpace(worldRank);
    return isThread && mappingLanes.some(({ id }) => id === laneId);
  }

  get canOffload(): boolean {
    return laneById(this.remote.route, this.announcement.adapter.laneId) !== undefined;
  }

  get canStream(): boolean {
    const { link, route } = this.remote;
    return link.tap !== undefined && !route.wantsDirect && this.bytes === this.announcement.bytes;
  }

  get shouldStream(): boolean {
    return this.announcement.shouldStream === true;
  }

  get reach(): number {
    return (this.announcement.direct.laneId << 8) | (this.exposed?.laneId ?? NO_LANE);
  }

  exposeForPut(): boolean {
    const { route, favoursRings } = this.remote;
    const adopting = favoursRings ? 'warily' : undefined;
    this.exposed ??= ExposedBuffer.open(route.direct, this.receive, 'write', adopting);
    return this.exposed !== undefined;
  }

  get(from: number, to: number): void {
    this.fetch(this.announcement.direct, from, to);
  }

  offload(from: number, to: number): void {
    this.fetch(this.announcement.adapter, from, to);
  }

  requestPut(from: number, to: number, hint: number = 0): void {
    const { laneId, key } = this.exposed!;
    if (this.observer)
      (this.asked ??= []).push({ from, to, end: this.observer.begin(this.receive) });
    this.clearToSend(laneId | (hint << 8), packRange(from, to, key));
  }

  requestFragments(from: number, to: number): void {
    this.clearToSend(NO_LANE, packRange(from, to));
  }

  requestStream(): void {
    const { remote, announcement, bytes } = this;
    const tap = remote.link.tap!;
    this.beginPart();
    const ticket = tap.pull(
      this.receive.buffer!,
      bytes,
      !announcement.blocking && this.canGet,
      this,
    );
    remote.outbox.control(Frame.ClearToPush, announcement.sendId, ticket);
    remote.engine.packets.cts.add(1);
  }

  onPulled(bytes: number): void {
    this.fetched += bytes;
    this.remote.countCopy(bytes);
    this.observer?.copied(this.receive, bytes);
    if (bytes < this.bytes) this.get(bytes, this.bytes);
    this.endPart();
  }

  whenArrived(listener: () => void): void {
    this.onArrived = listener;
  }

  onData(offset: number, region: Region, at: number, bytes: number): void {
    if (this.receive.checkIntact()) {
      this.receive.fill(offset, region, at, bytes);
      this.remote.countCopy(bytes);
      this.observer?.copied(this.receive, bytes);
    }
    this.account(bytes);
  }

  onWritten(from: number, to: number): void {
    if (this.receive.checkIntact()) this.exposed!.onWritten(from, to);
    this.asked?.find((range) => range.from <= from && from < range.to)?.end(to - from);
    this.account(to - from);
  }

  onLost(bytes: number): void {
    this.receive.error ??= bufferLost('send', this.peer);
    this.account(bytes);
  }

  /** The link to the sender is lost. */
  abandon(): void {
    this.receive.error ??= this.remote.exitError(`sending all ${this.bytes} bytes of its message`);
    this.account(this.remaining);
  }

  protected report(): void {
    const { fetched, remote } = this;
    if (fetched === 0) return;
    if (this.announcement.release === undefined) {
      remote.outbox.report(Frame.Finished, this.announcement.sendId, fetched);
      remote.engine.packets.fin.add(1);
    } else this.announcement.release(fetched);
    this.account(fetched);
  }

  /** The policies' moves are of ranges, which a view on either side does not have. */
  private moveStrided(): void {
    const { remote, receive, announcement, bytes } = this;
    const { direct, form } = announcement;
    const lane = laneById(remote.route, direct.laneId);
    const local = receive.view ?? receive.buffer!;
    if (lane?.link.getStrided?.(direct.key, form, local, bytes)) this.countFetched(lane, bytes);
    else this.requestFragments(0, bytes);
  }

  private countFetched(lane: Lane<DirectLink>, bytes: number): void {
    if (!lane.link.offloads) this.observer?.copied(this.receive, bytes);
    this.fetched += bytes;
    lane.bytes.add(bytes);
    this.remote.engine.bytesCopied.add(bytes);
  }

  private fetch({ laneId, key }: Reach, from: number, to: number): void {
    const { remote, receive } = this;
    const lane = laneById(remote.route, laneId);
    if (lane === undefined || !receive.checkIntact()) return this.requestFragments(from, to);
    const endFragment = lane.link.offloads ? this.observer?.begin(receive) : undefined;
    this.beginPart();
    lane.link.get(key, receive.buffer!, from, to, (succeeded) => {
      if (succeeded) {
        endFragment?.(to - from);
        this.countFetched(lane, to - from);
      } else this.requestFragments(from, to);
      this.endPart();
    });
  }

  private account(bytes: number): void {
    // A copy can end after the message was abandoned.
    if (this.remaining === 0) return;
    this.remaining -= bytes;
    if (this.remaining > 0) return;
    this.onArrived?.();
    this.exposed?.close();
    this.remote.inbound.delete(this.id);
    this.receive.checkIntact();
    this.receive.end();
  }

  private clearToSend(laneAndHint: number, fields: Int32Array): void {
    const { outbox, engine } = this.remote;
    outbox.control(Frame.ClearToSend, this.announcement.sendId, this.id, laneAndHint, fields);
    engine.packets.cts.add(1);
  }
}
