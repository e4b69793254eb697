import { inject, injectable, multiInject, optional } from 'inversify';
import { MpiError } from '../base/errors.js';
import { SERVICES, type Services } from '../boot/services.js';
import type { Route } from '../btl/route.js';
import { type Candidate, openBest, type Wrapper } from '../mca/candidate.js';
import {
  Pml,
  type PmlContext,
  type PmlModule,
  PmlWrapper,
  type PmlWrapperContext,
} from './contract.js';

/** Opens the best PML that accepts, inside the wrappers that are enabled. */
@injectable()
export class PmlSelector {
  constructor(
    @multiInject(Pml.token)
    @optional()
    private readonly candidates: readonly Candidate<PmlContext, PmlModule>[],
    @multiInject(PmlWrapper.token)
    @optional()
    private readonly wrappers: readonly Wrapper<PmlWrapperContext, PmlModule>[],
    @inject(SERVICES) private readonly services: Services,
  ) {}

  async open(
    routes: readonly Route[],
    exchange: (name: string) => Promise<string[]>,
  ): Promise<PmlModule> {
    const context = { ...this.services, routes };
    const { name, module } = openBest('pml', this.candidates, context);
    const wrapped = this.wrappers.reduceRight((beneath, wrapper) => {
      const outer = wrapper.openWrapper({ ...context, beneath });
      // A wrapper holds no messages of its own, so it need not pass these on.
      outer.phase ??= beneath.phase?.bind(beneath);
      outer.unmatched ??= beneath.unmatched?.bind(beneath);
      // It must see every message, even if it has inherited from the PML.
      outer.shortcutOf = undefined;
      return outer;
    }, module);
    // The exchange also keeps each rank alive until all have attached to its shared memory.
    const names = await exchange(name);
    const other = names.findIndex((chosen) => chosen !== names[0]);
    if (other < 0) return wrapped;
    throw new MpiError('ERR_CONFIG', {
      problem: `rank 0 chose the pml ${names[0]}, but rank ${other} chose ${names[other]}`,
      remedy: 'Name one that runs on all ranks, with --mca pml NAME.',
    });
  }
}
