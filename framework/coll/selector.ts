import { inject, injectable, multiInject, optional } from 'inversify';
import type { Candidate } from '../mca/candidate.js';
import { prefixOf } from '../mca/catalog.js';
import { Configuration } from '../mca/configuration.js';
import { SERVICES, type Services } from '../mca/services.js';
import type { Channel, Group } from '../pml/contract.js';
import { CollComm } from './comm.js';
import { Coll } from './contract.js';
import { type CollCandidate, CollTable } from './table.js';
import { CollWrapper, type CollWrapperModule } from './wrapper.js';

/** Gives each new communicator its table of collectives. */
@injectable()
export class CollSelector {
  private readonly wrappers: readonly CollWrapperModule[];

  constructor(
    @multiInject(Coll.token) @optional() private readonly candidates: readonly CollCandidate[],
    @multiInject(CollWrapper.token)
    @optional()
    wrappers: readonly Candidate<Services, CollWrapperModule>[],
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

  tableFor(channel: Channel, group: Group): CollTable {
    const comm = new CollComm(channel, group, this.services);
    return new CollTable(
      this.candidates,
      { ...this.services, comm },
      this.configuration,
      this.wrappers,
    );
  }

  close(): void {
    for (const wrapper of this.wrappers) wrapper.close?.();
  }
}
