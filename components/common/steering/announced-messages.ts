import { type Announcement, type Reach, UNREACHABLE } from '../engine/announcement.js';
import { Mark, Packet } from './packets.js';
import type { PairBase } from './pair-base.js';

/** Lazy releases are sent after all once there are this many. */
const MOST_RIDERS = 8;

/** An announcement, with what steering has said of its message. */
export interface Announced extends Announcement {
  readonly note: readonly number[];
  /** The message is at this rank already, in the mailbox with this id. */
  readonly mailbox?: number;
  direct: Reach;
  release?: (bytes: number) => void;
}

/** The receiver's knowledge of one sender's large messages, until they match. */
export class AnnouncedMessages {
  private mark = Mark.None;
  private note: readonly number[] = [];
  private readonly withheld = new Map<number, Announced>();
  /** The sender's copies that it does not yet know to be read. */
  private unreleased = { count: 0, bytes: 0 };

  constructor(private readonly pair: PairBase) {}

  onNote([mark, ...note]: readonly number[]): void {
    this.mark = mark;
    this.note = note;
  }

  /** The note of the message that has just come. */
  takeNote(): readonly number[] {
    const { note } = this;
    this.mark = Mark.None;
    this.note = [];
    return note;
  }

  describe(announcement: Announcement): Announced {
    const { mark } = this;
    const message: Announced = { ...announcement, note: this.takeNote() };
    if (mark === Mark.Withheld) this.withheld.set(message.sendId, message);
    if (mark === Mark.Lazy) this.releaseLazily(message);
    return message;
  }

  describePushed(mailbox: number, bytes: number): Announced {
    const reach = { direct: UNREACHABLE, adapter: UNREACHABLE };
    const mode = { blocking: false, synchronous: false };
    return { sendId: -1, bytes, ...mode, ...reach, note: this.takeNote(), mailbox };
  }

  /** If the message has matched meanwhile, the sender has been asked to write it. */
  onStaged([sendId, laneId, ...key]: readonly number[]): void {
    const message = this.withheld.get(sendId);
    if (message === undefined) return;
    message.direct = { laneId, key };
    this.releaseLazily(message);
  }

  onMatched({ sendId }: Announced): void {
    this.withheld.delete(sendId);
  }

  /** Call it when the riders have left. */
  onReleased(): void {
    if (this.unreleased.count === 0) return;
    this.unreleased = { count: 0, bytes: 0 };
    this.pair.progress.background.release();
  }

  /** Spends a packet on the releases that still wait for one to ride on. */
  releaseNow(): void {
    if (this.unreleased.count === 0) return;
    this.pair.engine.counts.releasePackets.add(1);
    this.onReleased();
    this.pair.send(Packet.Nothing);
  }

  private releaseLazily(message: Announced): void {
    const { pair } = this;
    message.release = (bytes) => {
      pair.link.riders.push({ kind: Packet.Release, values: [message.sendId, bytes] });
      // The sender cannot end without the release, so this rank must keep listening.
      if (this.unreleased.count++ === 0) pair.progress.background.hold();
      this.unreleased.bytes += bytes;
      const holdsMuch = this.unreleased.bytes * 4 > pair.engine.bufferLimit;
      if (holdsMuch || this.unreleased.count > MOST_RIDERS || pair.peer.hasEnded) this.releaseNow();
    };
  }
}
