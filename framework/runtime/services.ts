import { Counters } from '../base/counters.js';
import type { BootModule } from '../boot/contract.js';
import { Job } from '../boot/job.js';
import type { Services } from '../boot/services.js';
import type { Configuration } from '../mca/configuration.js';
import { NodeMemory, OwnFiles } from '../memory/node-memory.js';
import { CPU_TABLE_BYTES, CpuSharing } from '../progress/cpu-sharing.js';
import { Progress } from '../progress/progress.js';
import { Topology } from '../topology/topology.js';

/** Meets the other ranks, and makes what every component is given. */
export async function createServices(
  boot: BootModule,
  configuration: Configuration,
): Promise<Services> {
  const counters = new Counters();
  const progress = new Progress(counters);
  const adoptAfter = configuration.core('mpi_adopt_after');
  const settings = {
    heapBytes: configuration.core('mpi_heap_size'),
    adoptAfter,
    adoptPromptlyAfter: configuration.get('mpi_adopt_after').source === 'default' ? 1 : adoptAfter,
  };
  const files = new OwnFiles(boot.size, settings);
  const handles = { doorbell: progress.doorbellSegment.handle, memory: files.handles };
  const job = await Job.join(boot, handles, configuration);
  const memory = new NodeMemory(job, files, settings, counters);
  const spin = job.oversubscribed ? 0 : configuration.core('mpi_spin_microseconds');
  const table = spin > 0 && memory.peerCount > 0 && memory.common('cpus', CPU_TABLE_BYTES);
  progress.spinFor(spin, table ? new CpuSharing(table, job.rank) : undefined);
  return { job, progress, counters, memory, topology: Topology.of(job, configuration) };
}
