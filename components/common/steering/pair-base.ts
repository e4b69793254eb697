import type { Progress } from '../../../framework/progress/progress.js';
import { Frame } from '../engine/frames.js';
import type { Peer } from '../engine/peer.js';
import type { Packet } from './packets.js';
import type { RiderLink } from './rider-link.js';
import type { SteeredBase } from './steered-base.js';

/** What the protocol pieces for one peer share: above all, the way of their packets to it. */
export abstract class PairBase {
  readonly rank: number;
  readonly isLocal: boolean;
  readonly progress: Progress;
  readonly link: RiderLink;

  constructor(
    readonly engine: SteeredBase,
    readonly peer: Peer,
  ) {
    this.rank = peer.worldRank;
    this.isLocal = engine.services.job.isLocal(this.rank);
    this.progress = engine.progress;
    this.link = peer.route.fragments.link as RiderLink;
  }

  send(kind: Packet, values: readonly number[] = []): void {
    this.peer.outbox.control(Frame.Packet, kind, 0, 0, Float64Array.from(values));
  }
}
