import type { BootModule } from '../boot/contract.js';
import type { Services } from '../boot/services.js';
import { CollComm } from '../coll/comm.js';
import type { Configuration } from '../mca/configuration.js';
import type { Channel } from '../pml/contract.js';
import { createServices } from './services.js';

/** The services that rank 0 of a job on this machine would have, for asking what it would choose. */
export function imagineServices(configuration: Configuration, size: number): Promise<Services> {
  const boot: BootModule = {
    rank: 0,
    size,
    node: 'here',
    exchange: (mine) => Promise.resolve(Array.from({ length: size }, () => mine)),
    finalize() {},
    abort: (status) => process.exit(status),
  };
  return createServices(boot, configuration);
}

/** Rank 0 of a communicator in that job. Opening does not communicate, so it needs no channel. */
export function imagineCommunicator(services: Services, size: number): CollComm {
  const group = { members: [...Array(size).keys()], rank: 0 };
  return new CollComm(undefined as unknown as Channel, group, services, 1);
}
