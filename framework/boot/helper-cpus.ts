import { parseCpuList, readOptional } from '../native/system-files.js';
import type { Job } from './job.js';

/**
 * Where threads that copy for a rank should run: sets of CPUs with a bit for each, the best first.
 * A thread inherits its rank's binding, and there it would take turns with the very computation
 * that it is to overlap. So it gets the CPUs that no rank has. Without any, the CPU that falls idle
 * may be another rank's or this one's, and the system is slow to move a thread there: each is a set.
 */
export function helperCpuMasks(job: Job): Uint8Array[] {
  const status = readOptional(`/proc/${job.launcherPid ?? process.pid}/status`) ?? '';
  const allowed = parseCpuList(/^Cpus_allowed_list:(.*)$/m.exec(status)?.[1]);
  const own = job.cpusOf(job.rank);
  const taken = new Set(job.localRanks.flatMap((rank) => job.cpusOf(rank)));
  const spare = allowed.filter((cpu) => !taken.has(cpu));
  if (spare.length > 0) return [maskOf(spare)];
  const others = [...taken].filter((cpu) => !own.includes(cpu));
  return (others.length > 0 ? [others, own] : [own]).map(maskOf);
}

function maskOf(cpus: readonly number[]): Uint8Array {
  const mask = new Uint8Array((Math.max(...cpus) >> 3) + 1);
  for (const cpu of cpus) mask[cpu >> 3] |= 1 << (cpu & 7);
  return mask;
}
