import { inject, injectable, multiInject, optional } from 'inversify';
import { SERVICES, type Services } from '../boot/services.js';
import { type Facts, requireAgreement } from '../mca/agreement.js';
import type { Wrapper } from '../mca/candidate.js';
import { isBuiltIn, labelOf, prefixOf } from '../mca/catalog.js';
import { Configuration } from '../mca/configuration.js';
import type { Channel, Group } from '../pml/contract.js';
import { CollComm } from './comm.js';
import { Coll } from './contract.js';
import type { Meetings } from './meetings.js';
import { type CollCandidate, CollTable } from './table.js';
import { CollWrapper, type CollWrapperModule } from './wrapper.js';

/** A rank that is stuck shows them all. */
const MOST_MEETINGS_KEPT = 64;

/** Gives each new communicator its table of collectives. */
@injectable()
export class CollSelector {
  /** By context: those of the world, and of the newest communicators. */
  readonly meetings = new Map<number, Meetings>();
  private readonly wrappers: readonly CollWrapperModule[];
  /** The first that is made. */
  private worldTable: CollTable | undefined;

  constructor(
    @multiInject(Coll.token) @optional() private readonly candidates: readonly CollCandidate[],
    @multiInject(CollWrapper.token)
    @optional()
    wrappers: readonly Wrapper<Services, CollWrapperModule>[],
    @inject(SERVICES) private readonly services: Services,
    @inject(Configuration) private readonly configuration: Configuration,
  ) {
    for (const candidate of candidates) {
      if (candidate.demanded && candidate.unavailable)
        throw candidate.refusal(candidate.unavailable);
      services.counters.counter(`${prefixOf(candidate.entry)}_calls`);
    }
    this.wrappers = wrappers.map((wrapper) => wrapper.openWrapper(services));
  }

  tableFor(channel: Channel, group: Group, context: number): CollTable {
    const comm = new CollComm(channel, group, this.services, context);
    const table = new CollTable(
      this.candidates,
      { ...this.services, comm },
      this.configuration,
      this.wrappers,
    );
    this.worldTable ??= table;
    const [, oldest] = this.meetings.set(context, table.meetings).keys();
    if (this.meetings.size > MOST_MEETINGS_KEPT) this.meetings.delete(oldest);
    return table;
  }

  /** Ranks that chose different collectives would wait for each other for ever. */
  async requireSameOffers(): Promise<void> {
    const doubtful = this.candidates.filter(({ entry }) => entry.probes || !isBuiltIn(entry));
    if (doubtful.length === 0) return;
    const offers = doubtful.map((candidate) => [labelOf(candidate.entry), this.offerOf(candidate)]);
    requireAgreement(
      await this.services.job.boot.exchange(Object.fromEntries(offers) as Facts),
      'Set coll_base_verbose to see why, or remove the component with a coll list of ^NAME.',
    );
  }

  close(): void {
    for (const wrapper of this.wrappers) wrapper.close?.();
  }

  /** A plugin is opened now, on the world. A built-in component is trusted to wait for its use. */
  private offerOf(candidate: CollCandidate): string {
    if (candidate.unavailable) {
      candidate.trace(`cannot run: ${candidate.unavailable.reason}`);
      return 'unavailable';
    }
    if (isBuiltIn(candidate.entry)) return 'available';
    return `offering ${this.worldTable!.operationsOf(candidate).join(', ') || 'nothing'}`;
  }
}
