import type { BootModule } from '../boot/contract.js';
import { Job } from '../boot/job.js';
import type { Configuration } from '../mca/configuration.js';
import { Counters } from '../mca/counters.js';
import type { Services } from '../mca/services.js';
import { Progress } from '../progress/progress.js';
import { Topology } from '../topology/topology.js';

/** The services that rank 0 of a job on this machine would have, for asking what it would choose. */
export async function imagineServices(
  configuration: Configuration,
  size: number,
): Promise<Services> {
  const boot: BootModule = {
    rank: 0,
    size,
    node: 'here',
    exchange: (mine) => Promise.resolve(Array.from({ length: size }, () => mine)),
    finalize() {},
    abort: (status) => process.exit(status),
  };
  const counters = new Counters();
  const progress = new Progress(counters);
  const job = await Job.join(boot, progress.doorbellSegment.handle, configuration);
  return { job, progress, counters, topology: Topology.of(job, configuration) };
}
