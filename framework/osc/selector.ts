import { inject, injectable, multiInject, optional } from 'inversify';
import { MpiError } from '../base/errors.js';
import { SERVICES, type Services } from '../boot/services.js';
import { type Candidate, noneCanRun, type Wrapper } from '../mca/candidate.js';
import { labelOf, prefixOf } from '../mca/catalog.js';
import { Decline } from '../mca/component.js';
import {
  Osc,
  type OscContext,
  type OscModule,
  OscWrapper,
  type OscWrapperModule,
} from './contract.js';

/** Gives each new window to the best component that accepts it. */
@injectable()
export class OscSelector {
  /** The windows that are open. Each holds its array until it is freed. */
  readonly windows = new Set<{ close(): void }>();
  private readonly wrappers: readonly OscWrapperModule[];

  constructor(
    @multiInject(Osc.token)
    @optional()
    private readonly candidates: readonly Candidate<OscContext, OscModule>[],
    @multiInject(OscWrapper.token)
    @optional()
    wrappers: readonly Wrapper<Services, OscWrapperModule>[],
    @inject(SERVICES) services: Services,
  ) {
    this.wrappers = wrappers.map((wrapper) => wrapper.openWrapper(services));
  }

  /** All the window's ranks call it. */
  open(context: OscContext): OscModule {
    const reasons: string[] = [];
    for (const candidate of this.candidates) {
      const module = candidate.open(context);
      const refusals = context.allgather(module instanceof Decline ? module.reason : undefined);
      const rank = refusals.findIndex((reason) => reason !== undefined);
      if (rank < 0) {
        context.counters.counter(`${prefixOf(candidate.entry)}_windows`).add(1);
        return this.wrappers.reduceRight(
          (inner, outer) => outer.wrap(inner, context),
          module as OscModule,
        );
      }
      if (refusals.includes(undefined)) {
        if (!(module instanceof Decline)) module.close();
        throw new MpiError('ERR_CONFIG', {
          problem: `${labelOf(candidate.entry)} took a window on some ranks, but declined it on rank ${rank}: ${refusals[rank]}`,
          remedy: 'It must give the same answer on every rank.',
        });
      }
      reasons.push(`${candidate.name}: ${refusals[rank]}`);
    }
    throw noneCanRun('osc', reasons);
  }

  close(): void {
    for (const window of this.windows) window.close();
    for (const wrapper of this.wrappers) wrapper.close?.();
  }
}
