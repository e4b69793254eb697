import type { Counter } from '../../../framework/base/counters.js';
import type { Route } from '../../../framework/btl/route.js';
import type { ValuesOf } from '../../../framework/mca/params.js';
import type {
  Channel,
  Group,
  PhaseGroup,
  PmlContext,
  PmlModule,
} from '../../../framework/pml/contract.js';
import type { Announcement } from '../engine/announcement.js';
import { Engine, prefixOf } from '../engine/engine.js';
import type { Peer } from '../engine/peer.js';
import type { RendezvousPolicy } from '../engine/policy.js';
import type { Receive } from '../engine/receive.js';
import type { Announced } from './announced-messages.js';
import { BufferPools } from './buffer-pools.js';
import { SteeredChannel } from './channel.js';
import { Claims } from './claims.js';
import type { Steering, STEERING_PARAMS } from './contract.js';
import { SteeredPair } from './pair.js';
import { Reaper } from './reaper.js';
import { SteeredReceive } from './receive.js';
import { RiderLink } from './rider-link.js';

type SteeredContext = PmlContext & { readonly params: ValuesOf<typeof STEERING_PARAMS> };
type CounterOf = (name: string) => Counter;

/** Makes a PML from a steering. `name` is the component's, and begins its counters. */
export function createSteeredEngine(
  name: string,
  context: SteeredContext,
  steering: Steering,
): PmlModule {
  return new SteeredEngine(prefixOf(name), context, steering);
}

/** The rendezvous of a message that is merely announced: RGET, or else RPUT, or else fragments. */
function receiverReads(counter: CounterOf): RendezvousPolicy {
  const [rget, rput, pipeline] = ['rget', 'rput', 'pipeline'].map(counter);
  return {
    exposesSendBuffer: true,
    move(message) {
      if (message.canGet) {
        rget.add(1);
        message.get(0, message.bytes);
      } else if (message.exposeForPut()) {
        rput.add(1);
        message.requestPut(0, message.bytes);
      } else {
        pipeline.add(1);
        message.requestFragments(0, message.bytes);
      }
    },
  };
}

/** A transport's placement would deliver messages that the numbering of RTRs does not see. */
function steeredRoute({ fragments, direct }: Route): Route {
  const link = new RiderLink(fragments.link);
  return { fragments: { ...fragments, link }, direct, placement: undefined };
}

const COUNTERS = {
  rtr: 'rtr',
  placed: 'placed',
  pushed: 'pushed',
  staged: 'staged',
  stagedBytes: 'staged_bytes',
  directBytes: 'direct_bytes',
  releasePackets: 'release_packets',
  // These are levels, which also fall.
  stagingBytes: 'staging_bytes',
  pools: 'pools',
  poolBytes: 'pool_bytes',
};

/** The matching engine with the protocol pieces of this folder. Other PMLs run none of this code. */
export class SteeredEngine extends Engine {
  readonly counts: Record<keyof typeof COUNTERS, Counter>;
  readonly bufferLimit: number;
  readonly pools: BufferPools;
  readonly claims: Claims;
  readonly pairs: readonly SteeredPair[];
  private readonly reaper: Reaper;

  constructor(
    prefix: string,
    context: SteeredContext,
    readonly steering: Steering,
  ) {
    const { counters, memory, progress, params } = context;
    const counter: CounterOf = (name) => counters.counter(`${prefix}_${name}`);
    super(prefix, { ...context, routes: context.routes.map(steeredRoute) }, receiverReads(counter));
    const counts = Object.entries(COUNTERS).map(([key, name]) => [key, counter(name)]);
    this.counts = Object.fromEntries(counts) as SteeredEngine['counts'];
    this.bufferLimit = params.buffer_limit;
    this.reaper = new Reaper(progress, params.idle_time, (time) => this.freeIdleSince(time));
    this.pools = new BufferPools(memory, this.bufferLimit, this.counts, () => this.reaper.start());
    this.claims = new Claims(context);
    this.pairs = this.peers.map(
      (peer) => new SteeredPair(this, peer, peer.route.fragments.link as RiderLink),
    );
  }

  /** Collectives are not steered: they post from inside the progress loop, where hooks may not poll. */
  override channel(context: number, group: Group): Channel {
    const isProgram = context % 2 === 0;
    return isProgram ? new SteeredChannel(this, context, group) : super.channel(context, group);
  }

  phase(phase: number, group: PhaseGroup): void {
    this.steering.phase?.(phase, group);
  }

  override close(): void {
    super.close();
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

  protected override isLending(): boolean {
    // What is left is claimed, and is being written.
    for (const { readyReceives } of this.pairs) readyReceives.withdrawAll();
    return this.pairs.some(
      ({ peer, mailboxes, readyReceives }) =>
        !peer.hasEnded && (mailboxes.mayBeWritten || readyReceives.mayBeWritten),
    );
  }

  private freeIdleSince(time: number): boolean {
    for (const { mailboxes } of this.pairs) mailboxes.recallIdle(time);
    this.pools.trim(time);
    return this.pools.count > 0;
  }
}
