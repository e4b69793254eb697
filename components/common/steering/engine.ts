import type { Channel, Group, PhaseGroup, PmlModule } from '../../../framework/pml/contract.js';
import { isCollective } from '../../../framework/progress/wait-report.js';
import type { Announcement } from '../engine/announcement.js';
import { EngineChannel } from '../engine/channel.js';
import type { Peer } from '../engine/peer.js';
import type { Receive } from '../engine/receive.js';
import { shutDown } from '../engine/shutdown.js';
import type { Announced } from './announced-messages.js';
import { SteeredChannel } from './channel.js';
import type { Steering } from './contract.js';
import { SteeredInbox } from './inbox.js';
import { SteeredPair } from './pair.js';
import { SteeredReceive } from './receive.js';
import { SteeredBase, type SteeredContext } from './steered-base.js';

/** Makes a PML from a steering. `name` is the component's, and begins its counters. */
export function createSteeredEngine(
  name: string,
  context: SteeredContext,
  steering: Steering,
): PmlModule {
  return new SteeredEngine(name, context, steering);
}

/** The matching engine with the protocol pieces of this folder. Other PMLs run none of this code. */
class SteeredEngine extends SteeredBase implements PmlModule {
  private readonly pairs = this.peers.map((peer) => new SteeredPair(this, peer));

  constructor(name: string, context: SteeredContext, steering: Steering) {
    super(name, context, steering);
    for (const pair of this.pairs) pair.link.listen(new SteeredInbox(pair));
  }

  /** Collectives are not steered: they post from inside the progress loop, where hooks may not poll. */
  channel(context: number, group: Group): Channel {
    if (isCollective(context)) return new EngineChannel(this, context, group);
    return new SteeredChannel(this, context, group, this.pairs, this.steering);
  }

  phase(phase: number, group: PhaseGroup): void {
    this.steering.phase?.(phase, group);
  }

  close(): void {
    shutDown(this, () => this.isLending());
    this.reaper.stop();
  }

  protected override accept(receive: Receive, peer: Peer, announcement: Announcement): void {
    const pair = this.pairs[peer.worldRank];
    const message = announcement as Announced;
    pair.announced.onMatched(message);
    if (receive instanceof SteeredReceive) receive.onMatched(pair, message.bytes, message.note);
    if (message.mailbox === undefined) super.accept(receive, peer, message);
    else pair.mailboxes.deliver(message.mailbox, receive);
  }

  private isLending(): boolean {
    // What is left is claimed, and is being written.
    for (const { readyReceives } of this.pairs) readyReceives.withdrawAll();
    return this.pairs.some(
      ({ peer, mailboxes, readyReceives }) =>
        !peer.hasEnded && (mailboxes.mayBeWritten || readyReceives.mayBeWritten),
    );
  }

  protected freeIdleSince(time: number): boolean {
    for (const { mailboxes } of this.pairs) mailboxes.recallIdle(time);
    this.pools.trim(time);
    return this.pools.count > 0;
  }
}
