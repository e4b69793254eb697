import { inject, injectable, multiInject, optional } from 'inversify';
import type { Route } from '../btl/route.js';
import { type Candidate, openBest } from '../mca/candidate.js';
import { SERVICES, type Services } from '../mca/services.js';
import { MpiError } from '../mpi/errors.js';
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
    private readonly wrappers: readonly Candidate<PmlWrapperContext, PmlModule>[],
    @inject(SERVICES) private readonly services: Services,
  ) {}

  async open(
    routes: readonly Route[],
    exchange: (name: string) => Promise<string[]>,
  ): Promise<PmlModule> {
    const context = { ...this.services, routes };
    const { name, module } = openBest('pml', this.candidates, context);
    const wrapped = this.wrappers.reduceRight(
      (beneath, wrapper) => wrapper.openWrapper({ ...context, beneath }),
      module,
    );
    // A wrapper holds no messages of its own, so it need not pass these on.
    wrapped.phase ??= module.phase?.bind(module);
    wrapped.unmatched ??= module.unmatched?.bind(module);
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
