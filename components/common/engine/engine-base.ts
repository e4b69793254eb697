import type { Counter, Counters } from '../../../framework/base/counters.js';
import type { Route } from '../../../framework/btl/route.js';
import type { ValuesOf } from '../../../framework/mca/params.js';
import type { PmlContext } from '../../../framework/pml/contract.js';
import type { Progress } from '../../../framework/progress/progress.js';
import type { Announcement } from './announcement.js';
import { DeferredSteps } from './deferred-steps.js';
import type { ENGINE_PARAMS, RendezvousPolicy } from './policy.js';

export type EngineContext = PmlContext & { readonly params: ValuesOf<typeof ENGINE_PARAMS> };

/** The counters of the PML with this name, which need not be the one that was given `context`. */
export function countersOf(name: string, context: PmlContext): Counters {
  return context.counters.within(`pml_${name.replaceAll('-', '_')}`);
}

/** What all peers and messages of an engine share. It knows none of them. */
export abstract class EngineBase {
  readonly progress: Progress;
  readonly deferred: DeferredSteps;
  readonly counters: Counters;
  readonly bytesCopied: Counter;
  readonly eagerSends: Counter;
  readonly creditStalls: Counter;
  /** The control packets of rendezvous that this rank has sent. */
  readonly packets: { rts: Counter; cts: Counter; fin: Counter };
  isClosing = false;

  constructor(
    name: string,
    readonly services: EngineContext,
    readonly policy: RendezvousPolicy,
  ) {
    this.progress = services.progress;
    this.deferred = new DeferredSteps(services.progress);
    const counters = (this.counters = countersOf(name, services));
    this.bytesCopied = counters.bytesCopied;
    this.eagerSends = counters.own('eager');
    this.creditStalls = counters.own('credit_stalls');
    this.packets = { rts: counters.own('rts'), cts: counters.own('cts'), fin: counters.own('fin') };
  }

  /** A ready-to-send of this rank has left. */
  onAnnounced?(route: Route, context: number, tag: number, announcement: Announcement): void;
}
