import type { Channel, Group, PmlModule, Shortcut } from '../../../framework/pml/contract.js';
import { EngineChannel } from './channel.js';
import { Engine } from './engine.js';
import type { EngineContext } from './engine-base.js';
import { Inbox } from './inbox.js';
import type { RendezvousPolicy } from './policy.js';
import { shutDown } from './shutdown.js';

/** Makes a PML from a rendezvous policy. `name` is the component's, and begins its counters. */
export function createEngine(
  name: string,
  context: EngineContext,
  policy: RendezvousPolicy,
): PmlModule {
  return new PlainEngine(name, context, policy);
}

/** The engine as a PML: receives come to it from channels, and messages from inboxes. */
export class PlainEngine extends Engine implements PmlModule {
  constructor(name: string, context: EngineContext, policy: RendezvousPolicy) {
    super(name, context, policy);
    for (const peer of this.peers) peer.route.fragments.link.listen(new Inbox(this, peer));
  }

  channel(context: number, group: Group): Channel {
    return new EngineChannel(this, context, group);
  }

  /** @internal */
  shortcutOf(channel: Channel): Shortcut | undefined {
    // A plugin may have put its own channel, or its own method, in the way.
    const isUnchanged = !Object.values(channel).some((member) => typeof member === 'function');
    const isOwn = Object.getPrototypeOf(channel) === EngineChannel.prototype;
    return isOwn && isUnchanged ? (channel as EngineChannel).shortcut() : undefined;
  }

  close(): void {
    shutDown(this);
  }
}
