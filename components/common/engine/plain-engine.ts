import type { Channel, Group, PmlModule } from '../../../framework/pml/contract.js';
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

  close(): void {
    shutDown(this);
  }
}
