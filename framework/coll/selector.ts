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
import { noShortcuts, type Shortcuts } from './shortcuts.js';
import { type Catalogue, type CollCandidate, CollTable } from './table.js';
import { CollWrapper, type CollWrapperModule } from './wrapper.js';

/** A rank that is stuck shows them all. */
const MOST_MEETINGS_KEPT = 63;

/** Gives each new communicator its table of collectives. */
@injectable()
export class CollSelector implements Catalogue {
  private readonly newest: Meetings[] = [];
  private tables = 0;
  private readonly shortcutsBySize: Shortcuts[] = [];
  private readonly wrappers: readonly CollWrapperModule[];
  /** The first that is made. */
  private worldTable: CollTable | undefined;

  constructor(
    @multiInject(Coll.token) @optional() readonly candidates: readonly CollCandidate[],
    @multiInject(CollWrapper.token)
    @optional()
    wrappers: readonly Wrapper<Services, CollWrapperModule>[],
    @inject(SERVICES) readonly services: Services,
    @inject(Configuration) readonly configuration: Configuration,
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
    // A wrapper must see every call.
    const shares = comm.onOneNode && this.wrappers.length === 0;
    const shortcuts = shares ? (this.shortcutsBySize[comm.size] ??= noShortcuts()) : undefined;
    const table = new CollTable(this, comm, shortcuts);
    if (this.wrappers.length > 0) table.wrapIn(this.wrappers);
    if (this.worldTable === undefined) this.worldTable = table;
    else this.newest[this.tables++ % MOST_MEETINGS_KEPT] = table.meetings;
    return table;
  }

  /** By context: those of the world, and of the newest communicators. */
  meetings(): Map<number, Meetings> {
    const all = [this.worldTable!.meetings, ...this.newest];
    return new Map(all.map((meetings) => [meetings.comm.context, meetings]));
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
