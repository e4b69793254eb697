import type { DirectLink, RemoteKey } from '../../../framework/btl/contract.js';
import type { Lane } from '../../../framework/btl/route.js';
import type { Region } from '../../../framework/memory/region.js';
import { packRange, readNumber, unpackKey } from './announcement.js';
import { CopyBatch } from './copy-batch.js';
import { laneById } from './exposed-buffer.js';
import { Frame } from './frames.js';
import type { Origin, Outbound } from './in-flight.js';
import type { Peer } from './peer.js';
import type { PutRequest } from './policy.js';

/** The sender's answer to one clear-to-send. */
export class PutBatch extends CopyBatch implements PutRequest {
  readonly from: number;
  readonly to: number;
  readonly hint: number;
  private readonly lane: Lane<DirectLink> | undefined;
  private readonly key: RemoteKey;
  // The range that is written and not yet reported.
  private writtenFrom = 0;
  private writtenTo = 0;

  constructor(
    private readonly rendezvous: Outbound,
    peer: Peer,
    private readonly receiveId: number,
    laneAndHint: number,
    region: Region,
    at: number,
    bytes: number,
  ) {
    super(peer);
    rendezvous.send.join?.();
    this.from = readNumber(region, at, 0);
    this.to = readNumber(region, at, 1);
    this.key = unpackKey(region, at, 2, bytes >> 3);
    this.lane = laneById(peer.route, laneAndHint & 0xff);
    this.hint = laneAndHint >> 8;
  }

  serve(): void {
    const { policy } = this.remote.engine;
    if (policy.serve === undefined || this.hint === 0) this.put(this.from, this.to);
    else policy.serve(this);
    this.endPart();
  }

  /** Answers with the puts that `write` makes, and not with the policy's. */
  serveBy(write: () => void): void {
    write();
    this.endPart();
  }

  /** Whether a put leaves this rank's CPU free. */
  get offloads(): boolean {
    return this.lane?.link.offloads === true;
  }

  put(from: number, to: number, origin: Origin = this.rendezvous.send): void {
    const { lane, rendezvous } = this;
    if (lane === undefined || !origin.isIntact) {
      return rendezvous.stream(this.receiveId, from, to, origin);
    }
    const { observer, send } = rendezvous;
    const endFragment = lane.link.offloads ? observer?.begin(send) : undefined;
    this.beginPart();
    lane.link.put(this.key, origin.buffer, from, to, (succeeded) => {
      if (succeeded) {
        if (endFragment === undefined) observer?.copied(send, to - from);
        else endFragment(to - from);
        this.onWritten(lane, from, to);
        origin.onLeft?.(to - from);
      } else rendezvous.stream(this.receiveId, from, to, origin);
      this.endPart();
    });
  }

  protected report(): void {
    const { writtenFrom: from, writtenTo: to, remote } = this;
    if (from === to) return;
    this.writtenFrom = this.writtenTo = 0;
    remote.outbox.control(Frame.Written, this.receiveId, 0, 0, packRange(from, to));
    remote.engine.packets.fin.add(1);
    this.rendezvous.account(to - from);
  }

  private onWritten(lane: Lane<DirectLink>, from: number, to: number): void {
    lane.bytes.add(to - from);
    this.remote.engine.bytesCopied.add(to - from);
    if (from !== this.writtenTo && to !== this.writtenFrom) this.report();
    const isFirst = this.writtenFrom === this.writtenTo;
    this.writtenFrom = isFirst ? from : Math.min(from, this.writtenFrom);
    this.writtenTo = Math.max(to, this.writtenTo);
  }
}
