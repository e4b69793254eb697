import type { BootModule } from '../boot/contract.js';
import type { Configuration } from '../mca/configuration.js';
import type { Services } from '../mca/services.js';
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
