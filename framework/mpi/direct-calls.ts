import { MpiError } from '../base/errors.js';
import { CollectiveCalls } from './collective-calls.js';
import type { DirectPlan } from './direct-plan.js';
import {
  type DirectArguments,
  type DirectKind,
  type Neighbourhood,
  neighbourhoodOf,
} from './direct-plans.js';
import { DirectRunner } from './direct-run.js';
import { PersistentRequest } from './persistent.js';
import { PlanCache } from './plan-cache.js';
import type { Request } from './request.js';

/** What the collectives go through that send each block straight to its rank, and have no algorithm to choose. */
export abstract class DirectCalls extends CollectiveCalls {
  /** @internal Of a grid or a graph. */
  protected neighbourhood: Neighbourhood | undefined = undefined;
  private runner: DirectRunner | undefined = undefined;
  private plans: PlanCache | undefined = undefined;

  abstract override dup(): DirectCalls;

  /** @internal */
  direct(): DirectRunner {
    this.checkUsable();
    return (this.runner ??= new DirectRunner(this.runtime, this.table));
  }

  /** @internal */
  protected peers(): Neighbourhood {
    if (this.neighbourhood !== undefined) return this.neighbourhood;
    throw new MpiError('ERR_COMM', {
      problem: 'the ranks of this communicator have no neighbours',
      remedy: 'Use the communicator that cart() or graph() returns.',
    });
  }

  /** @internal */
  protected runDirect(kind: DirectKind, ...args: DirectArguments): void {
    this.direct().run(this.recall(kind, true, args));
  }

  /** @internal */
  protected startDirect(kind: DirectKind, ...args: DirectArguments): Request {
    return this.direct().start(this.recall(kind, false, args));
  }

  /** @internal As `persist`, it runs on a communicator of its own. */
  protected persistDirect(kind: DirectKind, ...args: DirectArguments): PersistentRequest {
    this.checkUsable();
    const plan = this.plan(kind, false, args);
    const own = this.dup();
    const runner = own.direct();
    runner.prepare(plan);
    const begin = (request: Request): void => runner.begin(plan, request);
    return new PersistentRequest(this.runtime, plan.footprint(), begin, () => own.free());
  }

  private recall(kind: DirectKind, isBlocking: boolean, args: DirectArguments): DirectPlan {
    const plans = (this.plans ??= new PlanCache());
    return (
      plans.find(kind, isBlocking, args) ??
      plans.keep(kind, args, this.plan(kind, isBlocking, args))
    );
  }

  private plan(kind: DirectKind, isBlocking: boolean, args: DirectArguments): DirectPlan {
    const everyone = kind.isAmongNeighbours ? undefined : [...this.group.members.keys()];
    const occasion = {
      name: isBlocking ? kind.name : `i${kind.name}`,
      isBlocking,
      rank: this.rank,
      peers: everyone ? neighbourhoodOf(everyone, everyone) : this.peers(),
      bytesCopied: this.runtime.counters.bytesCopied,
    };
    return kind.plan(occasion, ...args);
  }
}
