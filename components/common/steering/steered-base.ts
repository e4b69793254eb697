import type { Counters } from '../../../framework/base/counters.js';
import type { Route } from '../../../framework/btl/route.js';
import type { ValuesOf } from '../../../framework/mca/params.js';
import type { PmlContext } from '../../../framework/pml/contract.js';
import { Engine } from '../engine/engine.js';
import { countersOf } from '../engine/engine-base.js';
import type { RendezvousPolicy } from '../engine/policy.js';
import { BufferPools } from './buffer-pools.js';
import { Claims } from './claims.js';
import type { Steering, STEERING_PARAMS } from './contract.js';
import { Reaper } from './reaper.js';
import { RiderLink } from './rider-link.js';

export type SteeredContext = PmlContext & { readonly params: ValuesOf<typeof STEERING_PARAMS> };

/** The rendezvous of a message that is merely announced: RGET, or else RPUT, or else fragments. */
function receiverReads(counters: Counters): RendezvousPolicy {
  const [rget, rput, pipeline] = ['rget', 'rput', 'pipeline'].map((name) => counters.own(name));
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

/** The matching engine, with what the protocol pieces of all peers share. */
export abstract class SteeredBase extends Engine {
  readonly counts = {
    rtr: this.counters.own('rtr'),
    placed: this.counters.own('placed'),
    pushed: this.counters.own('pushed'),
    staged: this.counters.own('staged'),
    stagedBytes: this.counters.own('staged_bytes'),
    directBytes: this.counters.own('direct_bytes'),
    releasePackets: this.counters.own('release_packets'),
    // These are levels, which also fall.
    stagingBytes: this.counters.own('staging_bytes'),
    pools: this.counters.own('pools'),
    poolBytes: this.counters.own('pool_bytes'),
  };
  readonly bufferLimit: number;
  readonly pools: BufferPools;
  readonly claims: Claims;
  protected readonly reaper: Reaper;

  constructor(
    name: string,
    context: SteeredContext,
    readonly steering: Steering,
  ) {
    const { memory, progress, params } = context;
    const policy = receiverReads(countersOf(name, context));
    super(name, { ...context, routes: context.routes.map(steeredRoute) }, policy);
    this.bufferLimit = params.buffer_limit;
    this.reaper = new Reaper(progress, params.idle_time, (time) => this.freeIdleSince(time));
    this.pools = new BufferPools(memory, this.bufferLimit, this.counts, () => this.reaper.start());
    this.claims = new Claims(context);
  }

  /** Returns whether any buffer is left. */
  protected abstract freeIdleSince(time: number): boolean;
}
