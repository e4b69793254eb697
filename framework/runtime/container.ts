import 'reflect-metadata/lite';
import { Container } from 'inversify';
import { SERVICES, type Services } from '../boot/services.js';
import { Btl } from '../btl/contract.js';
import { BtlSelector } from '../btl/selector.js';
import { Coll } from '../coll/contract.js';
import { CollSelector } from '../coll/selector.js';
import { CollWrapper } from '../coll/wrapper.js';
import { loadCandidates } from '../mca/candidate.js';
import type { Framework } from '../mca/component.js';
import { Configuration } from '../mca/configuration.js';
import { Osc, OscWrapper } from '../osc/contract.js';
import { OscSelector } from '../osc/selector.js';
import { Pml, PmlWrapper } from '../pml/contract.js';
import { PmlSelector } from '../pml/selector.js';

/** Wires the selectors to the services and the allowed components. No message passes through it. */
export async function createContainer(
  configuration: Configuration,
  services: Services,
): Promise<Container> {
  const container = new Container({ defaultScope: 'Singleton' });
  container.bind(Configuration).toConstantValue(configuration);
  container.bind(SERVICES).toConstantValue(services);
  container.bind(BtlSelector).toSelf();
  container.bind(PmlSelector).toSelf();
  container.bind(CollSelector).toSelf();
  container.bind(OscSelector).toSelf();

  if (configuration.core('mpi_check')) {
    // Bound first, and so outermost.
    const { pml, coll, osc } = (await import('../check/checker.js')).checkingWrappers();
    container.bind(PmlWrapper.token).toConstantValue(pml);
    container.bind(CollWrapper.token).toConstantValue(coll);
    container.bind(OscWrapper.token).toConstantValue(osc);
  }
  const collect = async ({ name, wraps, token }: Framework<never, unknown>): Promise<void> => {
    for (const candidate of await loadCandidates(configuration, name, wraps)) {
      container.bind(token).toConstantValue(candidate);
    }
  };
  await Promise.all([Btl, Pml, PmlWrapper, Coll, CollWrapper, Osc, OscWrapper].map(collect));
  return container;
}
